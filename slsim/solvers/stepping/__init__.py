"""Integration in time, with steps that choose their own length and method."""

from slsim.solvers.stepping.trajectory import STEPPING, Observer, Samples, Trajectory

__all__ = ["STEPPING", "Observer", "Samples", "Trajectory"]
