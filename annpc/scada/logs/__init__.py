"""Status logs: their events, what each one means, and whose it is."""
