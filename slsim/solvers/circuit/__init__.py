"""The equations in their circuit: the source, the right-hand side, and the vectors that all solvers compute with."""
