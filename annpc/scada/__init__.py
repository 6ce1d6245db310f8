"""Reads SCADA exports and status logs into tables with annpc's column names and units. `reading` is the entry point."""
