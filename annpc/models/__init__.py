"""Models of one turbine's power curve: their base class, the catalogue of their names, and their checkpoints."""
