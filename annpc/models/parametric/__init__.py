"""Power curves that are a formula of wind speed.

`fitted` has the sigmoids and other formulas whose parameters an optimiser finds; `definitions` lists them.
`polynomials` has the polynomials and splines, which need no optimiser.
"""
