"""The findings of the owner's report: all that stands above the noise, the costliest first.

finding       the record of one, and the thresholds
of_turbine    each turbine's lasting losses, stops, curtailments, icing, silences and sensor faults
of_diagnosis  weather, schedules, weak turbines, changes of control and trends
incidents     merges those that several turbines had together
ranking       adds what the whole site shares and the missing turbines, and sorts them all
words         the title, the evidence and the next step of each, and the public table
explanations  the same for those that rest on a diagnosis

A spell is one unbroken stop, curtailment or silence: a row of `DailyLosses.stops` or `DailyLosses.gaps`.
"""
