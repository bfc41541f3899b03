"""Makes other processes import this very copy of slsim."""

import site
from pathlib import Path

_ROOT = Path(__file__).absolute().parents[3]


def import_path() -> list[str]:
    """Return the folder to put first on PYTHONPATH if slsim runs from a checkout, and nothing if it is installed."""
    installed = any(_ROOT.resolve() == Path(folder).resolve() for folder in site.getsitepackages())
    return [] if installed else [str(_ROOT)]
