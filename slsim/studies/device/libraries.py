"""The solvers' compiled libraries that transients and sweeps use."""

from slsim.native.library import Notify
from slsim.solvers.attractors.fronts import fronts_library
from slsim.solvers.attractors.section import section_library
from slsim.solvers.attractors.variational import variational_library
from slsim.solvers.orbits.course import orbit_library
from slsim.solvers.stationary.solver import stationary_library
from slsim.solvers.stepping.trajectory import DEFAULT_METHODS, method_library, time_loop_library
from slsim.solvers.stochastic.trajectory import noisy_loop_library


def request_libraries(notify: Notify | None) -> None:
    """Ask for all of them before any library is used, so that those missing from the cache are compiled together."""
    observers = section_library, variational_library, orbit_library
    for library in (time_loop_library, stationary_library, fronts_library, *observers):
        library(notify)
    for method in DEFAULT_METHODS:
        method_library(method)


def request_noise_libraries(notify: Notify | None) -> None:
    """Do the same for a transient with noise, which needs others."""
    for library in (noisy_loop_library, fronts_library):
        library(notify)
