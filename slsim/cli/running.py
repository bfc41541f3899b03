"""The commands coeffs, iv-sweep and transient: from the arguments to the summary and the exit status."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path

from slsim.cli import messages
from slsim.cli.status import ExitStatus
from slsim.cli.stopping import Stopper
from slsim.cli.summary import format_summary
from slsim.cli.viewing import check_result_name, picture_beside, plot_files
from slsim.config import Command, read_document, resolve
from slsim.results.atomic import check_writable
from slsim.results.hdf5.store import Header
from slsim.results.result import Result
from slsim.results.resume.checkpoint import read_checkpoint
from slsim.runs import starting
from slsim.runs.overwriting import check_distinct, claim_output, discard_stale_work
from slsim.runs.recording import Run, StopRequest, record, record_nothing

_EXIT_STATUS = {"complete": ExitStatus.DONE, "stopped": ExitStatus.STOPPED}
_SAID_BELOW = ("error", "progress")
_GO_ON = "Run the same command with --resume to go on."


@dataclass(frozen=True)
class Invocation:
    """The arguments of one command."""

    command: Command
    config: Path
    overrides: list[str]
    output: Path
    command_line: list[str]
    as_json: bool
    quiet: bool
    force: bool
    plot: bool
    resume: bool
    checkpoint_interval_s: float

    @property
    def picture(self) -> Path:
        return picture_beside(self.output)

    def note(self, text: str) -> None:
        if not self.quiet:
            messages.note(text)


def run_study(invocation: Invocation, stopper: Stopper) -> ExitStatus:
    run = _prepare(invocation, stopper)
    outcome: Result | Header
    if invocation.resume and run.earlier.finished and run.earlier.result is not None:
        invocation.note(f"{run.output} is already finished.")
        discard_stale_work(run.output, run.command, run.config)
        outcome = run.earlier.result
    else:
        try:
            outcome = _compute(invocation, run, stopper)
        except StopRequest:
            messages.note(f"Stopped by {stopper.reason}. {_GO_ON}")
            return ExitStatus.STOPPED
        except OSError as error:
            _explain_write_error(run, error)
            return ExitStatus.STOPPED
    _report(invocation, outcome, stopper, run.corrections)
    if invocation.plot and outcome.status != "stopped":
        plot_files([run.output], invocation.picture)
        invocation.note(f"Wrote {invocation.picture}")
    return _EXIT_STATUS.get(outcome.status, ExitStatus.FAILED)


def _prepare(invocation: Invocation, stopper: Stopper) -> Run:
    """Read the config and claim the output path. These are all the checks that need no physics."""
    document = read_document(invocation.config, invocation.overrides)
    config = resolve(document, invocation.command)
    check_distinct(invocation.output, invocation.config, "the config")
    check_result_name(invocation.output)
    earlier = claim_output(
        invocation.output, invocation.command, config, resume=invocation.resume, force=invocation.force
    )
    if invocation.plot:
        check_writable(invocation.picture)
    return Run(
        command=invocation.command,
        config=config,
        config_original=document.text,
        command_line=shlex.join(invocation.command_line),
        output=invocation.output,
        earlier=earlier,
        force=invocation.force,
        checkpoint_interval_s=invocation.checkpoint_interval_s,
        started=stopper.started,
    )


def _compute(invocation: Invocation, run: Run, stopper: Stopper) -> Result:
    def poll() -> None:
        if stopper.requested():
            raise StopRequest

    checkpoint, partial = run.earlier.checkpoint, run.earlier.result
    if checkpoint is not None:
        invocation.note(f"Resuming at {checkpoint.progress:.0%}.")
        for warning in run.corrections:  # now, and not only after hours of computing
            messages.warning(warning)
    elif invocation.resume and partial is not None and partial.summary.get("progress"):
        messages.warning(f"{run.output} is unfinished, but its checkpoint is gone. Starting over.")
    stopper.last_act = lambda: record_nothing(run)
    job = starting.start_job(run.command, run.config, invocation.note)
    with messages.progress_bar(run.command, invocation.quiet) as show_progress:
        return record(job, run, poll, show_progress)


def _explain_write_error(run: Run, error: OSError) -> None:
    checkpoint = read_checkpoint(run.output)
    kept = "No work could be kept." if checkpoint is None else f"The work is kept up to {checkpoint.progress:.0%}."
    messages.error(
        f"cannot write {error.filename or run.output}: {error.strerror or error}. {kept} "
        "When that is put right, run the same command with --resume."
    )


def _report(invocation: Invocation, outcome: Result | Header, stopper: Stopper, said: list[str]) -> None:
    for warning in outcome.warnings:
        if warning not in said:
            messages.warning(warning)
    if invocation.as_json:
        facts = {"command": outcome.command, "status": outcome.status, "output": str(invocation.output)}
        print(json.dumps(outcome.summary | facts | {"warnings": outcome.warnings}), flush=True)
    elif not invocation.quiet:
        figures = {key: value for key, value in outcome.summary.items() if key not in _SAID_BELOW}
        print(format_summary(f"{invocation.output}: {outcome.command}, {outcome.status}", figures), flush=True)
    if outcome.status == "stopped":
        messages.note(f"Stopped by {stopper.reason} at {outcome.summary['progress']:.0%}. {_GO_ON}")
    elif outcome.status == "failed":
        messages.error(
            f"{outcome.summary.get('error', 'The run failed.')}\n{invocation.output} holds what came before."
        )
    elif outcome.status == "incomplete":
        messages.error(f"some points failed or did not settle. {invocation.output} holds them all, with their state.")
    elif outcome.summary.get("state") == "unsettled":
        invocation.note("The run ended before its state could be told. A longer transient.duration_ns may tell it.")
