"""The checkpoint and the rows of an unfinished run."""
