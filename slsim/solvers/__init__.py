"""Numerical methods for any `Equations`. Nothing here knows a semiconductor.

Each folder has one job, and offers the others the names in its `__init__.py`.
"""
