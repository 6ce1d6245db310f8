"""Writing files: only over annpc's own, whole or not at all, and with users' text kept as text."""
