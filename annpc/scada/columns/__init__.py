"""From cells to signals: which column is which, and in what unit."""
