"""Tables of polynomials, which stand in for the integrals over the energy in the time loop."""
