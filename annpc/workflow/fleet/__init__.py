"""A run for every turbine of a fleet."""
