"""`transient`: the current and the profiles in time, with or without noise."""
