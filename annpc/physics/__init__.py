"""Formulas of wind and air: density, angles, shear, turbulence, seasons and the distribution of wind speed."""
