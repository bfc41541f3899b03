"""What a study declares, and what its job is handed."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from slsim.commands import Command
from slsim.config import Config
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.results.result import Result, Status, Variable
from slsim.runs.job import Job


@dataclass(frozen=True)
class Run:
    """A config, resolved once. `fields` is the profile to start from, in slsim's units, if the config gives one."""

    command: Command
    setup: Setup
    fields: Vector | None
    warnings: tuple[str, ...]
    inputs: dict[str, str]

    def result(
        self,
        variables: dict[str, Variable],
        summary: dict[str, Any],
        status: Status,
        warnings: tuple[str, ...] = (),
        statistics: dict[str, int] | None = None,
    ) -> Result:
        """Make the run's result. It holds copies, since devices are cached and the caller may change what it gets."""
        own = {name: replace(each, values=each.values.copy()) for name, each in variables.items()}
        rest = self.warnings + warnings, dict(statistics or {}), dict(self.inputs)
        return Result(self.command, self.setup.config, own, deepcopy(summary), status, *rest)


@dataclass(frozen=True)
class Study:
    """What a command computes. `study.py` in its folder defines it as STUDY."""

    command: Command
    check: Callable[[Setup], object]
    """Raises InputError for what only the physics can show to be wrong. It is quick, and compiles nothing."""
    job: Callable[[Run], Job]
    starts_from_profile: Callable[[Config], bool] = lambda config: False
    """Whether a point of a scan can go on from the end of the one before."""
