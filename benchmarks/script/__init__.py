"""What a physicist would write with NumPy and SciPy for the example devices. It imports nothing of slsim.

It covers equal masses and positive bias, in the benchmark's cases only. Units: meV, mV, nm and ns.
"""
