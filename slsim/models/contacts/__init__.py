"""The kinds of contact. Each file has the name that a config gives it, and defines its `CONTACT`."""
