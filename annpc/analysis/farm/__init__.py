"""The whole farm's power from a wind that was measured, modelled or forecast elsewhere.

power         what the farm gives with every turbine running, from the turbines' loss accounts
curve         the network that learns that from the outside wind
electrical    the loss between the turbines and the grid's meter
long_term     the energy of a usual year, from a long record of the wind
uncertainty   the parts of that energy's uncertainty, which give the P90
"""
