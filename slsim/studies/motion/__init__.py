"""What a device is doing at the end of a run: its kind of motion, and the figures that describe it."""
