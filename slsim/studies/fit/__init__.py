"""Fitting a config's keys to a measured current-voltage curve: a global search, a local one, and the errors."""
