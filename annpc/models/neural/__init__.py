"""The multi-stage networks."""
