"""Running a job into a result file, so that stopping it, or killing it, costs little work and changes no number."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from slsim.commands import Command
from slsim.config import Config, config_hash, to_toml
from slsim.errors import InputError, SlsimError, SolverError, StopRequest
from slsim.progress import Poll, Show
from slsim.results.corrections import corrections
from slsim.results.hdf5.store import result_attributes
from slsim.results.hdf5.writing import create_hdf5, write_attributes
from slsim.results.result import Result
from slsim.results.resume.assembly import assemble, quick_strides
from slsim.results.resume.checkpoint import (
    Checkpoint,
    checkpoint_stamp,
    remove_sidecar,
    rows_file,
    sidecar_folder,
    write_checkpoint,
)
from slsim.results.resume.rows import RowLog
from slsim.runs.identity import identity_of
from slsim.runs.job import Job, Rows, run_job
from slsim.runs.overwriting import Earlier, check_replaceable
from slsim.version import __version__

_PENDING_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Invocation:
    """One call of a command, which may go on from earlier ones. `started` is on the clock of `time.monotonic`."""

    command: Command
    config: Config
    config_original: str
    command_line: str
    output: Path
    earlier: Earlier
    force: bool
    checkpoint_interval_s: float
    started: float

    @property
    def wall_time_s(self) -> float:
        """With the runs that this one resumes."""
        checkpoint = self.earlier.checkpoint
        return time.monotonic() - self.started + (checkpoint.wall_time_s if checkpoint else 0.0)

    @property
    def versions(self) -> list[str]:
        """The releases of slsim that work on it, in order."""
        checkpoint = self.earlier.checkpoint
        return list(dict.fromkeys([*(checkpoint.versions if checkpoint else ()), __version__]))

    @property
    def corrections(self) -> list[str]:
        """The warnings about what earlier releases got wrong in their part of the work."""
        if (checkpoint := self.earlier.checkpoint) is None:
            return []
        return [*checkpoint.corrections, *corrections(checkpoint.versions[-1:], checkpoint.config, checkpoint.progress)]


def record(job: Job, run: Invocation, poll: Poll, show_progress: Show, note_work: Callable[[], None]) -> Result:
    """Run the job until it ends or `poll` raises StopRequest, write the file, and return the outcome without rows.

    `note_work` is called after each piece of work that a checkpoint can keep.
    OSError means that something could not be written; the last checkpoint then stands.
    """
    return _Recording(job, run, poll, note_work).finish(show_progress)


def record_nothing(run: Invocation) -> None:
    """Leave a readable file for a run that is stopped before its job exists, unless there is something better."""
    if run.earlier.checkpoint is None and not run.output.exists():
        _write(run, Result(run.command, run.config, {}, {"progress": 0.0}, "stopped"), {}, {}, lambda: None)


class _Recording:
    def __init__(self, job: Job, run: Invocation, poll: Poll, note_work: Callable[[], None]) -> None:
        self.job, self.run, self.poll, self.note_work = job, run, poll, note_work
        checkpoint = run.earlier.checkpoint
        self.logs = {stream: RowLog(rows_file(run.output, stream), columns) for stream, columns in job.streams.items()}
        self.failure: SolverError | None = None
        if checkpoint is not None:
            self._restore(checkpoint)
        elif run.force:
            remove_sidecar(run.output)
        self.stamp = checkpoint_stamp(run.output) if checkpoint else b""

    def finish(self, show_progress: Show) -> Result:
        try:
            self._compute(show_progress)
            return self._write_whole()
        except StopRequest:
            self._checkpoint()
            return self._write_partial()

    def _restore(self, checkpoint: Checkpoint) -> None:
        try:
            for stream, saved in checkpoint.streams.items():
                self.logs[stream] = RowLog(self.logs[stream].path, self.logs[stream].columns, saved)
            self.job.restore(checkpoint.snapshot)
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{sidecar_folder(self.run.output)}, from slsim {checkpoint.versions[-1]}, does not fit slsim "
                f"{__version__} ({error!r}). Finish it with that release, or start over with --force and no --resume."
            ) from error
        for stream, log in self.logs.items():
            for rows in log.blocks():  # this also finds damage now, not after hours of computing
                self.job.review({stream: rows})
                if log.total_bytes > _PENDING_BYTES:
                    self.poll()

    def _outcome(self) -> Result:
        outcome, versions = self.job.outcome(), self.run.versions
        if len(versions) == 1:
            return outcome
        mixed = f"Several releases of slsim worked on this run ({', '.join(versions)}). A rerun may differ slightly."
        return replace(outcome, warnings=(*outcome.warnings, *self.run.corrections, mixed))

    def _compute(self, show_progress: Show) -> None:
        due = time.monotonic() + self.run.checkpoint_interval_s

        def store(rows: Rows) -> None:
            nonlocal due
            self.note_work()
            for stream, new in rows.items():
                self.logs[stream].append(new)
            pending = sum(len(log.pending) for log in self.logs.values())
            if not self.job.done and (time.monotonic() >= due or pending > _PENDING_BYTES):
                self._checkpoint()
                due = time.monotonic() + self.run.checkpoint_interval_s

        try:
            run_job(self.job, store, self.poll, show_progress)
        except SolverError as error:
            self.failure = error

    def _checkpoint(self) -> None:
        # A failed job cannot go on: from the last checkpoint it fails again in the same way.
        if not self.logs or self.failure is not None:
            return
        run, folder = self.run, sidecar_folder(self.run.output)
        if checkpoint_stamp(run.output) != self.stamp:  # needs no file lock, which many clusters lack
            raise InputError(f"another process has changed {folder}. Give runs at the same time different files (-o).")
        folder.mkdir(exist_ok=True)
        for log in self.logs.values():
            log.save()
        checkpoint = Checkpoint(
            command=run.command,
            config=to_toml(run.config, run.command),
            config_hash=config_hash(run.config, run.command),
            progress=float(self.job.progress),
            wall_time_s=run.wall_time_s,
            versions=run.versions,
            streams={stream: log.saved for stream, log in self.logs.items()},
            snapshot=self.job.snapshot(),
            inputs=self.job.outcome().inputs,
            corrections=run.corrections,
        )
        write_checkpoint(run.output, checkpoint)
        self.stamp = checkpoint_stamp(run.output)

    def _write_whole(self) -> Result:
        outcome = self._outcome()
        if self.failure is not None:
            outcome = replace(outcome, status="failed", summary=outcome.summary | {"error": str(self.failure)})
        slow = bool(quick_strides(self.logs))
        if slow:
            self._checkpoint()
        try:
            _write(self.run, outcome, self.logs, {}, self.poll if slow else lambda: None)
        except (OSError, InputError):
            with suppress(OSError, SlsimError):
                self._checkpoint()
            raise
        if checkpoint_stamp(self.run.output) == self.stamp:
            remove_sidecar(self.run.output)
        return outcome

    def _write_partial(self) -> Result:
        outcome = self._outcome()
        strides = quick_strides(self.logs)
        thinned = tuple(
            f"To stop in time, this partial result holds only 1 in {stride} rows along {stream}. --resume has them all."
            for stream, stride in strides.items()
        )
        summary = outcome.summary | {"progress": float(self.job.progress)}
        outcome = replace(outcome, status="stopped", summary=summary, warnings=outcome.warnings + thinned)
        if not self.run.earlier.finished:  # a part never replaces the whole
            _write(self.run, outcome, self.logs, strides, lambda: None)
        return outcome


def _write(run: Invocation, outcome: Result, logs: dict[str, RowLog], strides: dict[str, int], poll: Poll) -> None:
    with create_hdf5(run.output) as file:
        assemble(file, outcome.variables, logs, strides, poll)
        origin = {"config_original": run.config_original, "command_line": run.command_line}
        write_attributes(file, result_attributes(outcome, **origin, wall_time_s=round(run.wall_time_s, 3)))
        if strides:
            write_attributes(file, {"thinned": max(strides.values())})
        if not run.force:
            try:
                check_replaceable(run.output, identity_of(outcome), outcome)
            except InputError as error:
                raise InputError(
                    f"{error} That came about during this run. Rename that file and go on with --resume, and give "
                    "each run its own file (-o)."
                ) from None
