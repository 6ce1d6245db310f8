"""Writing files: only over annpc's own unedited ones, as a whole set or not at all, and with no text as a formula."""
