"""Curves with a formula."""
