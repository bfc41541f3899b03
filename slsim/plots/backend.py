"""Imports matplotlib, whatever MPLBACKEND says.

matplotlib cannot be imported if that names a backend which is not installed, as in the shell of a notebook. slsim's
figures need no backend, so such a name is passed over. A valid one still holds for the caller's own figures.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", "")):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
