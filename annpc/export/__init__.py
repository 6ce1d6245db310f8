"""Writes a trained model in the file formats of other tools. `exporting` is the entry point."""
