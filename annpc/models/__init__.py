"""Power curve models, their registry and their checkpoints."""
