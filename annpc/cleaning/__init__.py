"""Cleaning: flagging the rows of a SCADA table that do not show healthy running, so that no curve is learnt from them.

`flagging` is the entry point, and `rules` lists the rules in their order. Thresholds that a user may change are in
`options`. The fixed ones stand at the top of each rule's module.
"""
