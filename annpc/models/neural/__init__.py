"""The neural power curve models, `multistage` and `multistage-plus`.

`multistage` and `plus` hold the two model classes. `stage`, `interaction` and `speed_tables` hold the arithmetic of
prediction, which needs no torch. The other modules train, and are imported only when a model is fitted.
"""
