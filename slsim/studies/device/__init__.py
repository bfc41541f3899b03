"""A device under a drive, and what is read off its states."""
