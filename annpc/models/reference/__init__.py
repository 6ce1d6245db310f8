"""Established methods that serve as baselines: the method of bins, two variants of it, and nearest neighbours."""
