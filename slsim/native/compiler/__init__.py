"""Compiles a blueprint of formulas into an object file that runs without numba. It runs as a process of its own."""
