"""Results: their quantities, their HDF5 files and the checkpoints of unfinished ones."""
