"""Integration in time with noise, by the stochastic trapezoidal rule."""

from slsim.solvers.stochastic.trajectory import STOCHASTIC, NoiseSettings, NoisyTrajectory, hopping_time, power_of_two

__all__ = ["STOCHASTIC", "NoiseSettings", "NoisyTrajectory", "hopping_time", "power_of_two"]
