"""`boundaries`: the curves of folds and Hopf points in the plane of the voltage and a key of the config."""
