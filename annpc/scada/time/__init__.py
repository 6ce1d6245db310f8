"""Parses timestamps, finds a table's sampling step, and resamples or interpolates signals to common times."""
