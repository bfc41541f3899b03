"""The transient with noise, and the statistics of its current."""
