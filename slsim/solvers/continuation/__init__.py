"""Pseudo-arclength continuation of stationary states, with their stability, folds and Hopf points."""
