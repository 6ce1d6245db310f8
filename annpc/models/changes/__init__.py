"""Dates at which a turbine's training rows change their meaning, and how earlier rows are brought up to date.

`finding` is the way in. `change` has the record of one change, and applies a list of them to a table.
"""
