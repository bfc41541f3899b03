"""The command of a study: from the arguments to the summary and the exit status."""

from pathlib import Path
from typing import NamedTuple

from slsim.cli import messages
from slsim.cli.reporter import Reporter, as_data
from slsim.cli.status import ExitStatus
from slsim.cli.stopping import Stopper
from slsim.cli.summary import format_summary
from slsim.cli.viewing import check_result_name, picture_beside
from slsim.commands import Command
from slsim.config import read_document, resolve
from slsim.errors import StopRequest
from slsim.results.atomic import check_writable
from slsim.results.hdf5.store import Header
from slsim.results.result import Result
from slsim.results.resume.checkpoint import read_checkpoint
from slsim.runs.overwriting import check_distinct, claim_output, discard_stale_work
from slsim.runs.recording import Invocation, record, record_nothing
from slsim.studies import report_of, study_of

_EXIT_STATUS = {"complete": ExitStatus.DONE, "stopped": ExitStatus.STOPPED}
_SAID_BELOW = ("error", "progress")


class Arguments(NamedTuple):
    command: Command
    config: Path
    overrides: list[str]
    output: Path
    force: bool
    plot: bool
    resume: bool
    checkpoint_interval_s: float


def run_study(given: Arguments, stopper: Stopper, reporter: Reporter) -> ExitStatus:
    run = _prepare(given, stopper, reporter)
    outcome: Result | Header
    if given.resume and run.earlier.finished and run.earlier.result is not None:
        reporter.note(f"{run.output} is already finished.")
        discard_stale_work(run.output, run.command, run.config)
        outcome = run.earlier.result
    else:
        try:
            outcome = _compute(run, given.resume, stopper, reporter)
        except StopRequest:
            return stopper.say_stopped()
        except OSError as error:
            _explain_write_error(run, error)
            return ExitStatus.STOPPED
    _report(run, outcome, stopper, reporter)
    if given.plot and outcome.status != "stopped":
        reporter.draw(run.output)
    elif given.plot:
        messages.note(f"No picture yet. To see the part that is done: slsim plot {run.output}")
    return _EXIT_STATUS.get(outcome.status, ExitStatus.FAILED)


def _prepare(given: Arguments, stopper: Stopper, reporter: Reporter) -> Invocation:
    """Read the config and claim the output path. These are all the checks that need no physics."""
    document, command, output = read_document(given.config, given.overrides), given.command, given.output
    config = resolve(document, command)
    check_distinct(output, given.config, "the config")
    check_result_name(output)
    earlier = claim_output(output, command, config, resume=given.resume, force=given.force)
    if given.plot:
        check_writable(picture_beside(output))
    origin = document.text, reporter.command_line
    return Invocation(
        command, config, *origin, output, earlier, given.force, given.checkpoint_interval_s, stopper.started
    )


def _compute(run: Invocation, resume: bool, stopper: Stopper, reporter: Reporter) -> Result:
    checkpoint, partial = run.earlier.checkpoint, run.earlier.result
    if checkpoint is not None:
        reporter.note(f"Resuming at {checkpoint.progress:.0%}.")
        for warning in run.corrections:  # now, and not only after hours of computing
            messages.warning(warning)
    elif resume and partial is not None and partial.summary.get("progress"):
        messages.warning(f"{run.output} is unfinished, but its checkpoint is gone. Starting over.")
    stopper.last_act, stopper.awaits_work = lambda: record_nothing(run), True
    from slsim.runs import starting  # it is slow to import, and a stop meanwhile should leave a file

    job = starting.start_job(study_of(run.command), run.config, reporter.note)
    with messages.progress_bar(run.command, reporter.quiet) as show_progress:
        return record(job, run, stopper.poll, show_progress, stopper.note_work)


def _explain_write_error(run: Invocation, error: OSError) -> None:
    checkpoint = read_checkpoint(run.output)
    kept = "No work could be kept." if checkpoint is None else f"The work is kept up to {checkpoint.progress:.0%}."
    messages.error(
        f"cannot write {error.filename or run.output}: {error.strerror or error}. {kept} "
        "When that is put right, run the same command with --resume."
    )


def _report(run: Invocation, outcome: Result | Header, stopper: Stopper, reporter: Reporter) -> None:
    figures = {key: value for key, value in outcome.summary.items() if key not in _SAID_BELOW}
    text = format_summary(f"{run.output}: {run.command}, {outcome.status}", figures, report_of(run.command).figures)
    reporter.show(
        text, as_data(outcome, run.output), [each for each in outcome.warnings if each not in run.corrections]
    )
    if outcome.status == "stopped":
        stopper.say_stopped(f" at {outcome.summary['progress']:.0%}")
    elif outcome.status == "failed":
        messages.error(f"{outcome.summary.get('error', 'The run failed.')}\n{run.output} holds what came before.")
    elif outcome.status == "incomplete":
        messages.error(f"part of the work failed or did not settle, as the warnings say. {run.output} holds it all.")
    elif outcome.summary.get("state") == "unsettled":
        reporter.note("The run ended before its state could be told. A longer transient.duration_ns may tell it.")
