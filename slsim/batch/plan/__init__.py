"""Checking a scan before any of its points runs."""
