"""Times: reading them, finding them in a table, and putting signals on one clock."""
