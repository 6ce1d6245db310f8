"""Further families of models, for comparison.

They are those of Sohoni, Gupta and Nema (2016), A Critical Review on Wind Turbine Power Curve Modelling Techniques and
Their Applications in Wind Based Energy Systems.
"""
