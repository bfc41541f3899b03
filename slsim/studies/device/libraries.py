"""The solvers' compiled libraries that transients and sweeps use."""

from slsim.native.library import Notify
from slsim.solvers.attractors import FRONTS, SECTION, VARIATIONAL
from slsim.solvers.stationary import STATIONARY
from slsim.solvers.stepping import DEFAULT_METHODS, STEPPING, method_library
from slsim.solvers.stochastic import STOCHASTIC


def request_libraries(notify: Notify | None) -> None:
    """Ask for all of them before any library is used, so that those missing from the cache are compiled together."""
    for entry_points in (STEPPING, STATIONARY, SECTION, FRONTS, VARIATIONAL):
        entry_points.library(notify)
    for method in DEFAULT_METHODS:
        method_library(method)


def request_noise_libraries(notify: Notify | None) -> None:
    """Do the same for a transient with noise, which needs others."""
    for entry_points in (STOCHASTIC, FRONTS):
        entry_points.library(notify)
