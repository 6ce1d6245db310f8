"""Unit conversions and one statistical constant, which several modules share."""

HOURS_PER_DAY = 24
KWH_PER_MWH = 1000
#: The half-width of a normal distribution's 95% interval, in standard deviations.
Z_95 = 1.96
