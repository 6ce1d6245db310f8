"""Turbines that share a wind."""
