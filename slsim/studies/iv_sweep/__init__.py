"""`iv-sweep`: the current-voltage curve, by relaxation or by continuation."""
