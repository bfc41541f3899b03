"""Integration in time with noise, by the stochastic trapezoidal rule."""
