"""Flagging the rows that do not show a healthy turbine."""
