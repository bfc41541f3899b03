"""The commands scan, submit and merge: from the arguments to the summary and the exit status."""

import json
import shlex
from pathlib import Path
from typing import Any

from slsim.batch import slurm
from slsim.batch.grid import Shard, describe_point
from slsim.batch.journal.folder import Folder, claim_folder, open_folder
from slsim.batch.journal.ledger import is_of_points
from slsim.batch.merge.merging import check_output, merge
from slsim.batch.shard.run import ScanRequest, ShardRun
from slsim.cli import messages
from slsim.cli.reporter import Reporter
from slsim.cli.status import ExitStatus
from slsim.cli.stopping import Stopper
from slsim.cli.summary import format_summary
from slsim.cli.viewing import check_result_name
from slsim.errors import StopRequest
from slsim.results.atomic import remove_leftovers

_POINTS_NAMED = 20


def run_scan(request: ScanRequest, plot: bool, stopper: Stopper, reporter: Reporter) -> ExitStatus:
    run = None
    try:
        run = ShardRun(request, messages.warning, stopper.poll)
        with messages.progress_bar("scan", reporter.quiet) as advance:
            run.run(reporter.command_line, reporter.note, advance)
    except StopRequest:
        stopper.say_stopped()
    except OSError as error:
        messages.error(
            f"{error.filename or request.folder}: {error.strerror or error}. The finished points are kept. "
            "When that is put right, run the same command to go on."
        )
    else:
        status = _conclude("scan", request.folder, run.folder, run.summary(), reporter, request.shard)
        return _merge_and_plot(run.folder, stopper, reporter) or status if plot else status
    if run is not None:
        _show_points(reporter, "scan", request.folder, run.summary() | {"status": "stopped"})
    return ExitStatus.STOPPED


def run_merge(path: Path, output: Path | None, force: bool, stopper: Stopper, reporter: Reporter) -> ExitStatus:
    folder = open_folder(path)
    target = output or folder.merged_path
    check_result_name(target)
    try:
        summary = _merged(folder, target, force, stopper, reporter)
    except StopRequest:
        return stopper.say_stopped()
    return _conclude("merge", target, folder, summary, reporter, Shard())


def _merged(folder: Folder, target: Path, force: bool, stopper: Stopper, reporter: Reporter) -> dict[str, Any]:
    check_output(folder, target, force)
    stopper.last_act = lambda: remove_leftovers(target)
    with messages.progress_bar("merge", reporter.quiet) as show_progress:

        def advance(share: float) -> None:
            stopper.poll()
            show_progress(share)

        return merge(folder, target, reporter.command_line, advance)


def _merge_and_plot(folder: Folder, stopper: Stopper, reporter: Reporter) -> ExitStatus:
    """Of several shards, the one that finishes last does this."""
    if left := folder.scan.grid.size - len({record.point for record in folder.records()}):
        reporter.note(f"No picture yet: {left} of the scan's points have not run.")
        return ExitStatus.DONE
    try:
        summary = _merged(folder, folder.merged_path, False, stopper, reporter)
    except StopRequest:
        return stopper.say_stopped()
    reporter.note(format_summary(f"Wrote {folder.merged_path}", summary.get("over_seeds", {})))
    reporter.draw(folder.merged_path)
    return ExitStatus.DONE


def run_submit(request: ScanRequest, tasks: str, sbatch_options: list[str], dry_run: bool, reporter: Reporter) -> None:
    size = slurm.ArraySize.parse(tasks)
    folder = Folder(request.folder.resolve(), ShardRun(request, messages.warning).folder.scan)
    valued = {"--jobs": request.jobs, "--point-wall-time": request.budget_s}
    options = [f"{name}={value}" for name, value in valued.items() if value] + _flags(folder, request.retry_failed)
    submission = slurm.Submission(folder, size, options, sbatch_options)
    if dry_run:
        scripts = submission.preview()
        print(json.dumps(scripts) if reporter.as_json else "\n".join(scripts.values()))
        return
    slurm.check_sbatch()
    claim_folder(folder.path, folder.scan)
    array_job, merge_job = slurm.submit(submission, messages.note)
    facts = {"points": folder.scan.grid.size, "tasks": size.tasks, "array_job": array_job, "merge_job": merge_job}
    facts |= {"logs": str(submission.logs), "merged": str(folder.merged_path)}
    text = format_summary(f"{request.folder}: submitted", facts)
    reporter.show(text, {"command": "submit", "output": str(request.folder)} | facts)


def _show_points(reporter: Reporter, command: str, output: Path, summary: dict[str, Any]) -> None:
    counts = {status: count for status, count in summary["counts"].items() if count}
    figures = {key: summary[key] for key in ("points", "computed") if key in summary} | counts
    figures |= summary.get("over_seeds", {})
    text = format_summary(f"{output}: {command}, {summary['status']}", figures)
    said_before = [each for each in summary["warnings"] if command == "merge" and is_of_points(each)]
    new = [each for each in summary["warnings"] if each not in said_before]
    reporter.show(text, {"command": command, "output": str(output)} | summary, new)
    if said_before:
        reporter.note(f"`slsim show {output}` lists the scan's warnings.")


def _flags(folder: Folder, retry_failed: bool) -> list[str]:
    flags = [] if folder.scan.keep == "all" else [f"--keep={folder.scan.keep}"]
    return [*flags, "--retry-failed"] if retry_failed else flags


def _conclude(
    command: str, output: Path, folder: Folder, summary: dict[str, Any], reporter: Reporter, shard: Shard
) -> ExitStatus:
    """Name the points that are not complete, and the command that runs them."""
    counts = summary["counts"]
    lacking = summary["points"] - counts["complete"]
    remedy = None
    if lacking > counts["incomplete"]:
        words = ["slsim", "scan", folder.scan.command, str(folder.config_path), "-o", str(folder.path)]
        if shard.count > 1:
            words.append(f"--shard={shard.index}/{shard.count}")
        remedy = shlex.join(words + _flags(folder, bool(counts["failed"])))
    _show_points(reporter, command, output, summary | {"complete_with": remedy})
    if not lacking:
        return ExitStatus.DONE
    named = summary["not_complete"][:_POINTS_NAMED]
    lines = [f"{lacking} of {summary['points']} points are not complete:"]
    lines += [f"  {describe_point(each['at'])}: {each['status']}. {each['message']}".rstrip() for each in named]
    if lacking > len(named):
        lines.append(f"  and {lacking - len(named)} more; run_status in the merged file has them all.")
    if folder.scan.grid.followed and (counts["timed-out"] or counts["crashed"]):
        lines.append("The rest of a chain waits for its point that timed out or crashed.")
    if remedy:
        lines.append(f"To complete the scan, run: {remedy}")
    if counts["failed"] or counts["incomplete"]:
        lines.append("A failed or incomplete point ends the same way again, unless slsim or the config has changed.")
    messages.error("\n".join(lines))
    return ExitStatus.FAILED
