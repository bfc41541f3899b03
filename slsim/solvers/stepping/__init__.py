"""Integration in time, with steps that choose their own length and method."""

from slsim.solvers.stepping.integrator import Integrator, Samples
from slsim.solvers.stepping.trajectory import DEFAULT_METHODS, Observer, Trajectory, method_library, time_loop_library

__all__ = ["DEFAULT_METHODS", "Integrator", "Observer", "Samples", "Trajectory", "method_library", "time_loop_library"]
