"""The transient with noise, and the statistics of its current."""

from slsim.studies.noise.job import NoisyTransientJob

__all__ = ["NoisyTransientJob"]
