"""Stationary states by Newton's method, and their linear stability."""
