"""Running one share of a scan's points on the workers."""
