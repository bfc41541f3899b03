"""Pseudo-arclength continuation of stationary states, with their stability, folds and Hopf points."""

from slsim.solvers.continuation.arclength import LostCurveError, PseudoArclength
from slsim.solvers.continuation.beyond import find_reentry
from slsim.solvers.continuation.bifurcations import PointWithStability
from slsim.solvers.continuation.tracing import ContinuationState, EndlessCurveError, Tracer, VoltageRange

__all__ = [
    "ContinuationState",
    "EndlessCurveError",
    "LostCurveError",
    "PointWithStability",
    "PseudoArclength",
    "Tracer",
    "VoltageRange",
    "find_reentry",
]
