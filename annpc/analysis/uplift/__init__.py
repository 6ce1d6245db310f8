"""Uplift: the change in a turbine's energy between two periods, under the same conditions.

`by_references.py` measures it against the power of unchanged turbines, and `by_anemometer.py` against the turbine's own
power curve. `measuring.py` chooses between them, and `change.py` holds what they share.
"""
