"""Integration in time with noise, by the stochastic trapezoidal rule."""

from slsim.solvers.stochastic.trajectory import (
    NoiseSettings,
    NoisyTrajectory,
    hopping_time,
    noisy_loop_library,
    power_of_two,
)

__all__ = ["NoiseSettings", "NoisyTrajectory", "hopping_time", "noisy_loop_library", "power_of_two"]
