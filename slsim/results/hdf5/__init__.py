"""Result files: labelled arrays in HDF5, with their checksums and provenance."""
