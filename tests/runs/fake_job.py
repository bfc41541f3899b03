"""A job without physics, which can be told to fail or to be interrupted at a chosen step."""

import signal

import numpy as np

from slsim.errors import SolverError
from slsim.results.quantities import Quantity, row_dtype
from slsim.results.result import Result, Variable


class FakeJob:
    """Iterates the logistic map, so that a lost, repeated or altered step changes every later row."""

    def __init__(self, command, config, steps=10, rows_per_step=3, width=4, fail_at=None, signal_at=None):
        self.command, self.config = command, config
        self.steps, self.rows_per_step, self.width = steps, rows_per_step, width
        self.fail_at, self.signal_at = fail_at, signal_at
        self.step, self.value, self.advances = 0, 0.3, 0
        self.streams = {
            "time": {
                "field": Quantity("field", "kV/cm", dims=("time", "barrier"), shape=(width,)),
                "time": Quantity("time", "ns", dims=("time",)),
                "state": Quantity("state", dims=("time",), dtype="S10"),
            },
            "event": {"event_kind": Quantity("event_kind", "1", "kind of event", dims=("event",), dtype="S4")},
        }

    @property
    def done(self):
        return self.step == self.steps

    @property
    def progress(self):
        return self.step / self.steps

    def advance(self, poll):
        if self.step == self.fail_at:
            raise SolverError("no step is small enough at 1.5 V")
        rows = np.zeros(self.rows_per_step, row_dtype(self.streams["time"]))
        self.value = 3.9 * self.value * (1 - self.value)
        rows["time"] = self.step * self.rows_per_step + np.arange(self.rows_per_step)
        rows["field"] = self.value + rows["time"][:, None] + np.arange(self.width)
        rows["state"] = "periodic" if self.step % 2 else "stationary"
        self.step += 1
        self.advances += 1
        if self.step == self.signal_at:
            signal.raise_signal(signal.SIGTERM)
        return {"time": rows}

    def review(self, rows):
        pass

    def outcome(self):
        variables = {"barrier": Variable(("barrier",), np.arange(self.width), "1", "barrier")}
        status = "complete" if self.done else "stopped"
        return Result(self.command, self.config, variables, {"last_V": self.value}, status, (), {"steps": self.step})

    def snapshot(self):
        return {"step": np.array(self.step), "value": np.array(self.value)}

    def restore(self, snapshot):
        self.step, self.value = int(snapshot["step"]), float(snapshot["value"])
