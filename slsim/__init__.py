"""Electron transport in weakly coupled semiconductor superlattices.

    >>> result = slsim.transient("13.3-2.7.toml", {"transient.voltage_V": 1.5})
    >>> result.summary["frequency_MHz"], result["current_density"]

The names in `__all__` are the public API. Submodules are internal and may change.
"""

from typing import TYPE_CHECKING

from slsim.errors import InputError, ModelLimitError, SlsimError, SolverError
from slsim.version import __version__

__all__ = [
    "Config",
    "InputError",
    "ModelLimitError",
    "Result",
    "SlsimError",
    "SolverError",
    "__version__",
    "boundaries",
    "coeffs",
    "fit",
    "iv_sweep",
    "load_config",
    "load_result",
    "plot",
    "save_result",
    "scan",
    "transient",
]

if TYPE_CHECKING:
    from slsim.api import (
        Result,
        boundaries,
        coeffs,
        fit,
        iv_sweep,
        load_config,
        load_result,
        plot,
        save_result,
        scan,
        transient,
    )
    from slsim.config import Config
else:

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command line starts without numpy."""
        if name not in __all__:
            raise AttributeError(f"module 'slsim' has no attribute {name!r}")
        import slsim.api

        return getattr(slsim.api, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
