"""Checking every point of a scan before any runs."""
