"""Recognises which column of an export holds which signal, and converts each to its canonical unit.

`headers` and `words` interpret the column names, and `value_checks` and `curve_shape` test a `sample` of the values.
`recognition` combines the two to choose the columns, and `signals` reads the chosen ones.
"""
