"""From an export to a flagged canonical table."""
