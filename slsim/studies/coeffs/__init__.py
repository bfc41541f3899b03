"""`coeffs`: the transport coefficients against the field."""
