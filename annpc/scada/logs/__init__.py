"""Reads status logs: the start and end of each event, its kind, and the turbine that it belongs to."""
