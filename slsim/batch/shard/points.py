"""What a worker does with a chain: it runs each point, and hands its end to the next."""

import time
from collections.abc import Generator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from slsim.batch.journal.folder import Scan, open_folder
from slsim.batch.journal.record import Handover, Record
from slsim.batch.shard.chains import Chain
from slsim.batch.workers.worker import notify
from slsim.config import Config, Document, parse_document, resolve
from slsim.config.schema import with_values
from slsim.errors import SlsimError
from slsim.results.result import Result
from slsim.runs.job import run_in_memory
from slsim.runs.starting import repeats_noise, start_job
from slsim.studies import report_of, study_of

_CYCLES_PER_MHZ_NS = 1e-3
_AFTER_FAILURE = "The point before this one in its chain failed, so this one started where that one did."


class _OverBudgetError(Exception):
    pass


def run_chain(folder: Path, chain: Chain, budget_s: float | None, announce: bool) -> Generator[Record | None]:
    """Yield each point's record when it has ended. With `announce`, yield None before, when its code is ready.

    A point that timed out or crashed ends the chain: going on without it would make the numbers depend on the machine.
    """
    scan, document = _open(folder)
    handover = chain.handover
    for point in chain.points:
        record = yield from _run_point(scan, document, point, handover, budget_s, announce)
        yield record
        if record.handover is None:
            return
        handover = record.handover


def timed_out(point: int, budget_s: float) -> Record:
    return Record(point, "timed-out", f"Not finished within --point-wall-time {budget_s:g} s.", budget_s, budget_s)


@lru_cache(maxsize=1)
def _open(folder: Path) -> tuple[Scan, Document]:
    scan = open_folder(folder).scan
    return scan, parse_document(scan.config)


def _run_point(
    scan: Scan, document: Document, point: int, handed: Handover, budget_s: float | None, announce: bool
) -> Generator[None, None, Record]:
    """The budget leaves out compiling and tables, whose cost depends on what this process did before.

    It is held against processor time, which stands still while the job is suspended. The parent watches the clock.
    """

    def poll() -> None:
        if budget_s is not None and time.process_time() - processor_started > budget_s:
            raise _OverBudgetError

    started = time.monotonic()
    try:
        config = _point_config(scan, resolve(document, scan.command, scan.grid.changes(point)), handed)
        job = start_job(study_of(scan.command), config, notify, handed.field)
        if announce:
            yield None
        started, processor_started = time.monotonic(), time.process_time()
        result = run_in_memory(job, poll)
        result = replace(result, warnings=result.warnings + _noise_warnings(scan, document, point, config, handed))
        record = _record(scan, point, result)
        if scan.grid.followed and record.status != "crashed":
            record = replace(record, handover=_handover(result, handed))
    except _OverBudgetError:
        return timed_out(point, budget_s or 0.0)
    except SlsimError as error:
        handover = replace(handed, after_failure=True) if scan.grid.followed else None
        record = Record(point, "failed", str(error), handover=handover)
    except Exception as error:
        record = Record(point, "crashed", f"{type(error).__name__}: {error}")
    warnings = (*record.warnings, _AFTER_FAILURE) if handed.after_failure else record.warnings
    return replace(record, wall_time_s=time.monotonic() - started, warnings=warnings)


def _point_config(scan: Scan, config: Config, handed: Handover) -> Config:
    """Advance the sine to the phase at which the chain stands, and ask for no samples that would be thrown away."""
    if scan.command != "transient" or config.transient is None:
        return config
    changes: dict[str, float] = {"samples": 2} if scan.keep == "summary" else {}
    if handed.phase_deg:
        changes["ac_phase_deg"] = (config.transient.ac_phase_deg + handed.phase_deg) % 360
    return with_values(config, "transient", **changes) if changes else config


def _noise_warnings(scan: Scan, document: Document, point: int, config: Config, handed: Handover) -> tuple[str, ...]:
    """Say so if a point has the same noise as the one before it in its chain."""
    if handed.field is None or config.noise is None or not config.noise.is_on:
        return ()
    before = resolve(document, scan.command, scan.grid.changes(point - scan.grid.chain_stride))
    if not repeats_noise(config.noise, before.noise):
        return ()
    return (
        f"The noise starts again at each point of a chain, with noise.seed = {config.noise.seed}, so their errors "
        "are not independent. To average over the noise, add an axis of noise.seed.",
    )


def _record(scan: Scan, point: int, result: Result) -> Record:
    for key, digest in result.inputs.items():
        if scan.input_digests is not None and digest not in scan.input_digests:
            return Record(point, "crashed", f"The file of {key} has changed since the scan began. Put it back.")
    complete, kept = result.status == "complete", [each.name for each in report_of(scan.command).always_kept]
    return Record(
        point,
        "complete" if complete else "incomplete",
        "" if complete else "Part of its curve failed or was left undecided: see its warnings.",
        summary=result.summary,
        warnings=result.warnings,
        statistics=result.statistics,
        variables={name: each for name, each in result.variables.items() if scan.keep == "all" or name in kept},
    )


def _handover(result: Result, handed: Handover) -> Handover:
    """Take the last profile of a transient, or that of the last voltage of a sweep that did not fail."""
    profiles = result["field"]
    found = np.flatnonzero(np.isfinite(profiles).all(axis=1))
    if not found.size:
        return replace(handed, after_failure=True)
    table, cycles = result.config.transient, 0.0
    if result.command == "transient" and table and table.ac_frequency_MHz:
        cycles = table.ac_frequency_MHz * float(result["time"][-1]) * _CYCLES_PER_MHZ_NS
    return Handover(profiles[found[-1]].copy(), (handed.phase_deg + 360 * (cycles % 1)) % 360)
