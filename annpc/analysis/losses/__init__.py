"""The energy that one turbine produced and lost, period by period. The steps, in order:

validated       clean its rows once, and put them on a calendar with no holes
declared_events the events of its log, state, set-point and schedules
sensor_faults   correct its north; find and correct the faults of its vane and anemometer
potential       estimate what it could have produced
states          give each period one state: running, stopped, curtailed and so on
periods         book each period's hours and energy, once
daily           sum them by day, and list the stops, gaps and derates
history         the days before the report, for the control chart
"""
