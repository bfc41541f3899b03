"""What transients with and without noise have in common: a trace, a limit of steps and a result."""

from abc import ABC, abstractmethod
from typing import Any

from slsim.config import Config
from slsim.config.schema import Transient
from slsim.results.result import Result
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.device.driven_device import DrivenDevice
from slsim.studies.device.drives import touches_zero
from slsim.studies.device.profiles import Readings
from slsim.studies.transient.summary import Ending
from slsim.studies.transient.trace import Trace


class SampledRun(ABC):
    """The part of a transient's job that does not depend on how the device is stepped."""

    def __init__(
        self, config: Config, table: Transient, driven: DrivenDevice[Any], readings: Readings, trace: Trace
    ) -> None:
        self._config, self._table, self._driven = config, table, driven
        self._readings, self._trace, self._ending = readings, trace, Ending()
        self.streams = {"time": trace.columns}
        self._warnings = validity_warnings(config, touches_zero(driven.drive))
        self._started = self.done = False

    @property
    def progress(self) -> float:
        return 1.0 if self.done else min(self._driven.time / self._table.duration_ns, 1.0)

    def outcome(self) -> Result:
        return Result(
            "transient",
            self._config,
            self._readings.coordinates() | self._ending.variables,
            self._ending.summary,
            "complete" if self.done else "stopped",
            self._warnings + self._run_warnings() + self._ending.warnings,
            self._driven.trajectory.statistics,
        )

    def _steps_left(self, next_time: float) -> int:
        """Count the steps that are still allowed. Raises SolverError if there are none and `next_time` needs one."""
        steps: int = self._config.solver.max_steps - self._driven.trajectory.steps
        if steps <= 0 and next_time > self._driven.time:
            raise self._driven.out_of_steps("a shorter transient.duration_ns")
        return steps

    @abstractmethod
    def _run_warnings(self) -> tuple[str, ...]:
        """Give the warnings that the steps so far call for."""
