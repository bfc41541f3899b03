"""Result files: HDF5, checksums, provenance, checkpoints and CSV, and starting a run from one."""
