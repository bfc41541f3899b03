"""Stationary states by Newton's method, and their linear stability."""

from slsim.solvers.stationary.solver import FixedPoint, StationarySolver, stationary_library
from slsim.solvers.stationary.stability import UNDECIDED

__all__ = ["UNDECIDED", "FixedPoint", "StationarySolver", "stationary_library"]
