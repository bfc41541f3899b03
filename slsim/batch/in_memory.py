"""A whole scan as one call: run in a temporary folder, merged and read back."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import get_args

from slsim.batch.journal.folder import Keep
from slsim.batch.merge.merging import merge
from slsim.batch.shard.run import ScanRequest, ShardRun
from slsim.commands import Command
from slsim.config import Document
from slsim.errors import InputError
from slsim.results.hdf5.store import read_result
from slsim.results.result import Result

_COMMAND_LINE = "slsim.scan"


def scan_in_memory(
    command: Command, document: Document, keep: Keep, jobs: int | None, advance: Callable[[float], None]
) -> Result:
    """Return the merged scan. `advance` is given the fraction of the points that are done. Nothing is printed."""
    if keep not in get_args(Keep):
        raise InputError(f'keep = {keep!r} is unknown. Use "all" or "summary".')
    warnings: list[str] = []
    with tempfile.TemporaryDirectory(prefix="slsim-scan-") as temporary:
        run = ShardRun(ScanRequest(command, document, Path(temporary), keep, jobs), warnings.append)
        run.run(_COMMAND_LINE, lambda note: None, advance)
        summary = merge(run.folder, run.folder.merged_path, _COMMAND_LINE, lambda share: None)
        result = read_result(run.folder.merged_path)
    if lacking := summary["points"] - summary["counts"]["complete"]:
        warnings.append(f"{lacking} of {summary['points']} points are not complete. See run_status and run_message.")
    return replace(result, warnings=(*warnings, *result.warnings))
