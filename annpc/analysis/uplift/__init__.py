"""The change in energy between two periods, under the same conditions."""
