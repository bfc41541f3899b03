"""What a run may do to the files that are already at its output path."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from slsim.commands import Command
from slsim.config import Config, config_hash
from slsim.errors import InputError
from slsim.results.atomic import check_writable, remove_leftovers
from slsim.results.corrections import is_correction
from slsim.results.hdf5.opened import ResultFile
from slsim.results.hdf5.store import Header, check_intact, read_header
from slsim.results.result import Result
from slsim.results.resume.checkpoint import Checkpoint, read_checkpoint, remove_sidecar, sidecar_folder
from slsim.runs.identity import Identity, input_files, run_identity

_ADDITIONS_NAMED = 5


@dataclass(frozen=True)
class Earlier:
    """What earlier runs of the same config have left: a result file, and a checkpoint to go on from."""

    result: Header | None
    checkpoint: Checkpoint | None

    @property
    def finished(self) -> bool:
        return self.result is not None and self.result.status != "stopped"


def claim_output(path: Path, command: Command, config: Config, *, resume: bool, force: bool) -> Earlier:
    """Raise InputError if the run could not write `path`, or would destroy something without `force`."""
    for key, source in input_files(command, config).items():
        role = "the result that this run starts from" if key.endswith(".initial") else f"the file of {key}"
        check_distinct(path, source, role)
    identity = run_identity(command, config)
    result = None
    try:
        found = _find_same_run(path, identity)
        if resume and Earlier(found, None).finished:
            check_intact(path)
        elif not force:
            check_replaceable(path, identity)
        result = found
    except InputError as error:
        if not force:
            check_writable(path)
            raise InputError(f"{error} {_refusal_advice(path)}") from None
    if resume and Earlier(result, None).finished:
        return Earlier(result, None)
    if resume or force:
        remove_leftovers(path)
    check_writable(path)
    return Earlier(result, _claim_checkpoint(path, identity, resume, force))


def claim_file(
    path: Path, identity: Identity, force: bool, new: Result | None = None, advice: tuple[str, ...] = ()
) -> None:
    """Do the same for a file without checkpoints. A `new` result must also have come as far as the one it replaces."""
    check_writable(path)
    try:
        if not force and (old := check_replaceable(path, identity, new)) and new:
            if _reach(new) < _reach(old):
                raise InputError(f"{path} holds more of this run: it is {old.status}, and this result {new.status}.")
            if any(map(is_correction, new.warnings)) > any(map(is_correction, old.warnings)):
                raise InputError(f"{path} holds this run without the faults of the release that computed this result.")
    except InputError as error:
        raise InputError(f"{error} {_refusal_advice(path, *advice)}") from None


def check_replaceable(path: Path, identity: Identity, new: Result | None = None) -> Header | None:
    """This is the rule: only the result of the same run may be replaced, and only if nothing added to it is lost."""
    header = _find_same_run(path, identity)
    if _additions(path, new):
        raise InputError(f"{path} holds more than slsim wrote.")
    return header


def _reach(result: Result | Header) -> tuple[bool, bool, float]:
    """Give a key that grows with how far a run has come."""
    return result.status == "complete", result.status != "stopped", result.summary.get("progress", 1.0)


def _find_same_run(path: Path, identity: Identity) -> Header | None:
    """Give the header of this very run's result at `path`, or None if nothing is there. Anything else is an error."""
    if _is_vacant(path):
        return None
    header = read_header(path)
    if difference := identity.difference_from(header):
        raise InputError(f"{path} holds the result of a different config ({difference}).")
    return header


def _is_vacant(path: Path) -> bool:
    """Say whether there is no file, or an empty one as mktemp leaves it."""
    try:
        return not path.exists() or path.stat().st_size == 0
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def _refusal_advice(path: Path, elsewhere: str = "Choose another file with -o", force: str = "--force") -> str:
    """Say what to do about a file that may not be replaced, and what replacing it would cost."""
    added = []
    with suppress(InputError):  # the refusal says why it cannot be read
        added = _additions(path)
    if not added:
        return f"{elsewhere}, or replace it with {force}."
    named = ", ".join(added[:_ADDITIONS_NAMED])
    more = f" and {len(added) - _ADDITIONS_NAMED} more" if len(added) > _ADDITIONS_NAMED else ""
    return f"Replacing it would lose what was added: {named}{more}. Rename it, and run the same again."


def _additions(path: Path, new: Result | None = None) -> list[str]:
    if _is_vacant(path):
        return []
    with ResultFile(path) as file:
        return file.additions(new)


def check_distinct(output: Path, source: Path, role: str) -> None:
    try:
        same = output.samefile(source)
    except OSError:
        return
    if same:
        raise InputError(f"{output} is {role}, and would be lost. Choose another file with -o.")


def discard_stale_work(path: Path, command: Command, config: Config) -> None:
    """Remove the sidecar of a run that was killed between writing its result and tidying up."""
    try:
        checkpoint = read_checkpoint(path)
        if checkpoint is not None and checkpoint.config_hash == config_hash(config, command):
            remove_sidecar(path)
    except (InputError, OSError):
        return  # not ours to remove


def _claim_checkpoint(path: Path, identity: Identity, resume: bool, force: bool) -> Checkpoint | None:
    folder = sidecar_folder(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is in the way: checkpoints go into a folder of that name.")
    try:
        checkpoint = read_checkpoint(path)
        if checkpoint is None:
            return None
        work = f"{folder} holds an unfinished run, {checkpoint.progress:.0%} done,"
        if difference := identity.difference_from(checkpoint):
            raise InputError(f"{work} of a different config ({difference}). Choose another file with -o.")
        if not resume:
            raise InputError(f"{work} of this config. Go on with it with --resume.")
    except InputError as error:
        if force:
            return None
        raise InputError(f"{error} To discard it and start over, use --force.") from None
    return checkpoint
