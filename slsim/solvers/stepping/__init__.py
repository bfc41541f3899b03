"""Integration in time, with steps that choose their own length and method."""
