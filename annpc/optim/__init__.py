"""General-purpose optimisers, with nothing specific to wind turbines.

`levenberg_marquardt` and `muon` train the networks. The others fit a formula within bounds, as `problem` describes it.
"""
