"""Stationary states by Newton's method, and their linear stability."""

from slsim.solvers.stationary.solver import STATIONARY, FixedPoint, StationarySolver
from slsim.solvers.stationary.stability import UNDECIDED

__all__ = ["STATIONARY", "UNDECIDED", "FixedPoint", "StationarySolver"]
