"""Optimisers. They know nothing of wind."""
