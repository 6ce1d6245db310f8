"""The method of bins, and the other methods that the network is compared with."""
