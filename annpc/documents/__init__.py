"""Readers of the owner's documents: the energy budget, and the manufacturer's power curve."""
