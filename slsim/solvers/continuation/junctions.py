"""The names of the points at which the border of a stable state passes from one curve of bifurcations to another."""

JUNCTIONS = ("bogdanov-takens", "fold-hopf", "double-hopf")
