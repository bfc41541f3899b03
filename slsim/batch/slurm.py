"""A scan as a Slurm job array, and a merge job that follows it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from slsim.batch.journal.folder import Folder
from slsim.batch.workers.cpus import GRANTS
from slsim.batch.workers.installation import import_path
from slsim.errors import InputError, SlsimError
from slsim.results.atomic import replacing

# --array and --wrap would replace the work, and --quiet hides the job's id. sbatch also takes the beginning of a long
# option, and a short one after others that have no value, as in -HQ.
_RESERVED = re.compile(r"--(ar(r(ay?)?)?|wr(ap?)?|qu(i(et?)?)?)(=.*)?|-[HOsvW]*[aQ].*", re.DOTALL)
_SIGNAL_OPTION = re.compile(r"--si(g(n(al?)?)?)?")

_ARRAY_TOO_LARGE = (
    "An array has at most MaxArraySize tasks, by default 1001; `scontrol show config` gives this cluster's. "
    "Ask for fewer with --tasks, and each task runs more points."
)


@dataclass(frozen=True)
class ArraySize:
    """The number of tasks, and how many of them may run at once if that is limited."""

    tasks: int
    at_once: int | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"\s*0*([1-9]\d{0,8})\s*(?:%\s*0*([1-9]\d{0,8})\s*)?", text)
        if not match:
            raise InputError(f"--tasks {text}: write a number from 1 up, or 16%4 for 16 tasks of which 4 run at once.")
        return cls(int(match[1]), int(match[2]) if match[2] else None)

    @property
    def option(self) -> str:
        return f"--array=0-{self.tasks - 1}" + (f"%{self.at_once}" if self.at_once else "")


@dataclass(frozen=True)
class SlurmJob:
    """A job script. Only fixed text goes on #SBATCH lines, which sbatch does not read as a shell would."""

    path: Path
    script: str
    log: Path

    def sbatch(self, options: Sequence[str]) -> list[str]:
        """Return the command that submits it. The user's options come last, so that they can name another log."""
        pattern = Path(str(self.log.parent).replace("%", "%%"), self.log.name)
        return ["sbatch", "--parsable", f"--output={pattern}", *_signalling_slsim(options), str(self.path)]


@dataclass(frozen=True)
class Submission:
    """The two jobs of a scan, whose folder has an absolute path.

    `scan_options` go to each task, and `sbatch_options` to both jobs.
    """

    folder: Folder
    size: ArraySize
    scan_options: Sequence[str]
    sbatch_options: Sequence[str]

    def __post_init__(self) -> None:
        grid, tasks = self.folder.scan.grid, self.size.tasks
        most, units = grid.size // grid.chain_length, f"chains along {grid.followed}" if grid.followed else "points"
        if tasks > most:
            raise InputError(f"--tasks {tasks} is more than the scan's {most} {units}. Ask for at most {most}.")
        if "\\" in str(self.folder.path):
            raise InputError(
                f"Slurm cannot write logs to {self.folder.path}, which has a backslash. Choose another -o."
            )
        for option in filter(_RESERVED.fullmatch, self.sbatch_options):
            raise InputError(
                f"the sbatch option {option} would break the submission. Leave it out; --tasks sets the array, "
                "and --tasks 16%4 lets 4 of 16 tasks run at once."
            )

    @property
    def logs(self) -> Path:
        return self.folder.path / "logs"

    @property
    def array(self) -> SlurmJob:
        folder = self.folder
        scan = _slsim("scan", folder.scan.command, folder.config_path, "-o", folder.path, *self.scan_options)
        line = f'{scan} --shard "$SLURM_ARRAY_TASK_ID/{self.size.tasks}"'
        return self._job("scan", line, "scan-%A_%a.log", self.size.option)

    @property
    def merge(self) -> SlurmJob:
        return self._job("merge", _slsim("merge", self.folder.path, "-o", self.folder.merged_path), "merge-%j.log")

    def merge_options(self, array_id: str) -> list[str]:
        """Let the merge start however the tasks end, to name the points that are left. `array_id` is "id[;cluster]"."""
        job, _, cluster = array_id.partition(";")
        return [*self.sbatch_options, f"--dependency=afterany:{job}", *([f"--clusters={cluster}"] if cluster else [])]

    def preview(self) -> dict[str, str]:
        """Return each script, with the command that would submit it as a comment at its end."""
        jobs = {"scan": (self.array, self.sbatch_options), "merge": (self.merge, self.merge_options("ARRAY_ID"))}
        return {
            name: job.script + "".join(f"# {line}\n" for line in shlex.join(job.sbatch(options)).split("\n"))
            for name, (job, options) in jobs.items()
        }

    def _job(self, name: str, line: str, log: str, *directives: str) -> SlurmJob:
        head = "".join(f"#SBATCH {each}\n" for each in (f"--job-name=slsim-{name}", "--open-mode=append", *directives))
        # exec, so that the scheduler's signals reach slsim and not a shell
        return SlurmJob(self.folder.path / f"{name}.sbatch", f"#!/bin/sh\n{head}exec {line}\n", self.logs / log)


def check_sbatch() -> None:
    """Raise InputError unless there is an sbatch to call."""
    if shutil.which("sbatch") is None:
        raise InputError("sbatch was not found. Submit from a Slurm login node, or see the scripts with --dry-run.")


def submit(submission: Submission, notify: Callable[[str], None]) -> tuple[str, str]:
    """Submit the array and the merge job, and return their ids. Whatever else sbatch says goes to `notify`."""
    submission.logs.mkdir(exist_ok=True)
    for job in (submission.array, submission.merge):
        with replacing(job.path) as temporary:
            temporary.write_text(job.script, "utf-8", "surrogateescape")
    array_id = _sbatch(submission.array.sbatch(submission.sbatch_options), "the array", "", notify)
    by_hand = shlex.join(["slsim", "merge", str(submission.folder.path)])
    merge_id = _sbatch(
        submission.merge.sbatch(submission.merge_options(array_id)),
        "the merge",
        f"The array is submitted as job {array_id}. When it has ended, run: {by_hand}",
        notify,
    )
    return array_id.partition(";")[0], merge_id.partition(";")[0]


def _sbatch(command: list[str], job: str, advice: str, notify: Callable[[str], None]) -> str:
    """Return the job's id. That alone tells success, since with --wait the exit status is the job's."""
    # sbatch's variables override a script's directives: this one would replace the array, and make the merge one too.
    # And the CPUs of a job from within which we submit are not those of the new jobs.
    environment = {name: value for name, value in os.environ.items() if name not in ("SBATCH_ARRAY_INX", *GRANTS)}
    if environment.get("SBATCH_SIGNAL"):
        environment["SBATCH_SIGNAL"] = _to_batch_shell(environment["SBATCH_SIGNAL"])
    finished = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", env=environment
    )
    ids = re.findall(r"^\d+(?:;\S+)?$", finished.stdout, re.MULTILINE)
    if not ids:
        said = (finished.stdout + finished.stderr).strip()
        verdict = "was not submitted" if finished.returncode else "may be in the queue all the same: look with squeue"
        advice = _ARRAY_TOO_LARGE if "Invalid job array specification" in said else advice
        raise SlsimError("\n".join(filter(None, [f"sbatch gave no job id, and {job} {verdict}.", said, advice])))
    if finished.stderr:
        notify(finished.stderr.strip())
    return str(ids[-1])


def _signalling_slsim(options: Sequence[str]) -> list[str]:
    """Point each --signal at the batch shell, whose place slsim takes. Slurm otherwise signals only srun's steps."""
    changed = list(options)
    for index, option in enumerate(options):
        name, equals, value = option.partition("=")
        if _SIGNAL_OPTION.fullmatch(name) and equals:
            changed[index] = f"{name}={_to_batch_shell(value)}"
        elif _SIGNAL_OPTION.fullmatch(name) and index + 1 < len(options):
            changed[index + 1] = _to_batch_shell(options[index + 1])
    return changed


def _to_batch_shell(request: str) -> str:
    """Add the flag B to "[FLAGS:]SIGNAL[@SECONDS]"."""
    flags, _, signal = request.rpartition(":")
    return request if "B" in flags.upper() else f"B{flags}:{signal}"


def _slsim(*arguments: str | Path) -> str:
    """Return a shell command that runs this very copy of slsim, whatever PATH a compute node has."""
    command = shlex.join([sys.executable, "-P", "-m", "slsim", *map(str, arguments)])
    for root in import_path():
        command = f'/usr/bin/env PYTHONPATH={shlex.quote(root)}"${{PYTHONPATH:+:$PYTHONPATH}}" {command}'
    return command
