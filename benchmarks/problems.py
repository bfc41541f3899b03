"""A benchmark's input, as slsim and as the script see it."""

import tomllib
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import slsim
from benchmarks.script.sample import Sample
from slsim.commands import Command
from slsim.runs.job import Job, run_in_memory
from slsim.runs.starting import start_job
from slsim.studies import study_of

ROOT = Path(__file__).parents[1]
REFERENCE_RTOL = 1e-12

_SERIAL_NUMBERS = count(1)


def example(name: str) -> Path:
    return ROOT / "configs" / f"{name}.toml"


@dataclass(frozen=True)
class Problem:
    device: str
    command: Command
    changes: dict[str, Any]

    def config(self, rtol: float | None = None) -> slsim.Config:
        tolerance = {} if rtol is None else {"solver.rtol": rtol}
        return slsim.load_config(example(self.device), self.command, self.changes | tolerance)

    def job(self, rtol: float | None = None) -> Job:
        """Give the job with its machine code loaded, and with whatever tables slsim has kept from earlier jobs."""
        return start_job(study_of(self.command), self.config(rtol))

    def unseen_config(self, rtol: float) -> slsim.Config:
        """Give the config with a broadening that differs in its last digits, so that slsim has no tables for it."""
        broadening = self.tables()["superlattice"]["broadening_meV"] * (1 + 1e-15 * next(_SERIAL_NUMBERS))
        return self.changed({"superlattice.broadening_meV": broadening}).config(rtol)

    def changed(self, changes: dict[str, Any]) -> "Problem":
        return replace(self, changes=self.changes | changes)

    def result(self, rtol: float | None = None) -> slsim.Result:
        return run_in_memory(self.job(rtol))

    def tables(self) -> dict[str, Any]:
        """Read the example with its changes, without slsim's help."""
        tables = tomllib.loads(example(self.device).read_text(encoding="utf-8"))
        for key, value in self.changes.items():
            table, name = key.split(".")
            tables.setdefault(table, {})[name] = value
        return tables

    def sample(self) -> Sample:
        return Sample(self.tables())


def transient(device: str, duration_ns: float, model: str = "drift-diffusion", samples: int = 3001) -> Problem:
    changes = {"transient.voltage_V": 1.5, "transient.duration_ns": duration_ns, "transient.samples": samples}
    return Problem(device, "transient", changes | {"model.kind": model})
