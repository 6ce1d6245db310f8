"""Pure functions of wind and air."""
