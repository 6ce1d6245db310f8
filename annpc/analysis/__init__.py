"""Calculations on models and data: losses, findings, annual energy, uplift and errors. No figures, and no output."""
