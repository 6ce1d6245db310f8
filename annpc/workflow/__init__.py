"""Whole jobs: from a config to written results."""
