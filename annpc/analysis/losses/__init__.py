"""The books of one turbine: every period of the calendar in one state, with its energy."""
