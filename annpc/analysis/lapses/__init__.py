"""Spells in which the effect that a model learnt for an input does not hold. `finding` is the way in."""
