"""The demonstration of each system on simulated data."""
