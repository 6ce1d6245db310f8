"""`annpc fleet`: a run for every turbine, their losses, and a summary. `running` has the steps in order."""
