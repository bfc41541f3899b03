"""The kinds of model. Each file has the name that a config gives it, and defines its `TRANSPORT`."""
