"""A library's key changes with all that its machine code depends on, and with nothing else."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

import slsim
from slsim.native import library
from slsim.native.blueprint import Blueprint
from slsim.native.library import Library
from slsim.native.target import host

HELPERS = """
from slsim.native.formula import formula

OFFSET = 0.5

@formula
def moved(x, shift=0.25):
    return x + OFFSET + shift
"""

SOURCE = '''
import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector, formula, routine
from slsim.native.struct import Struct

WEIGHTS = (1.0, 2.0)
FLAG = np.int64(1)
UNUSED = 7.0

class Kind(IntEnum):
    PLAIN = 0
    DOUBLED = 1

class Pair(NamedTuple):
    first: float
    second: float

class Sample(Struct):
    width: float
    count: int = 3
    values: Vector

@routine
def weighted(pair):
    """Weigh a pair."""
    return WEIGHTS[0] * pair.first + WEIGHTS[1] * pair.second

@formula
def idle(x):
    return 11 * x

def build(law, factor):
    def entry(sample: Sample, x: float) -> float:
        total = law(Pair(sample.width, helpers.moved(x))) + sample.values[sample.count - 1]
        return factor * math.sqrt(total) * (2 if FLAG == Kind.DOUBLED else 1)
    return entry

entry = build(weighted, 3.0)
'''


def module(old="", new=""):
    """The source above, with one edit."""
    assert old in SOURCE + HELPERS
    made = ModuleType("made")
    made.helpers = ModuleType("helpers")
    exec(HELPERS.replace(old, new), vars(made.helpers))
    exec(SOURCE.replace(old, new), vars(made))
    return made


def digest(made):
    return Blueprint({"entry": made.entry}).digest()


@pytest.mark.parametrize(
    "edit",
    [
        ("pair.first + W", "pair.first - W"),
        ("(1.0, 2.0)", "(1.0, 2.5)"),
        ("np.int64(1)", "np.int64(0)"),
        ("DOUBLED = 1", "DOUBLED = 2"),
        ("    first: float\n    second: float", "    second: float\n    first: float"),
        ("    width: float\n", "    added: float\n    width: float\n"),
        ("count: int", "count: float"),
        ("x: float)", "x: int)"),
        ("@routine", "@formula"),
        ("math.sqrt", "math.exp"),
        ("weighted, 3.0", "weighted, 4.0"),
        ("OFFSET = 0.5", "OFFSET = 0.6"),
        ("shift=0.25", "shift=0.3"),
        ("x + OFFSET", "x * OFFSET"),
    ],
    ids=str,
)
def test_what_the_code_depends_on_changes_the_key(edit):
    assert digest(module(*edit)) != digest(module())


@pytest.mark.parametrize(
    "edit",
    [
        ("Weigh a pair.", "Weigh\n    both numbers."),
        ("import math\n", "import math\n\n# A comment moves every line.\n"),
        ("UNUSED = 7.0", "UNUSED = 8.0"),
        ("11 * x", "12 * x"),
        ("count: int = 3", "count: int = 2"),
    ],
    ids=str,
)
def test_other_edits_keep_the_key(edit):
    assert digest(module(*edit)) == digest(module())


def test_numbas_version_and_baseline_code_change_the_key(monkeypatch):
    made = SimpleNamespace(name="made", entries={"entry": module().entry})
    monkeypatch.setattr(library, "host", host.__wrapped__)
    names = []
    for baseline in ("0", "1"):
        monkeypatch.setenv("SLSIM_BASELINE", baseline)
        names.append(library._file_name(made))
    monkeypatch.setattr(library, "installed_version", {"numba": "99"}.get)
    assert len({*names, library._file_name(made)}) == 3


def test_code_is_compiled_from_memory_and_is_not_cached_if_the_compiler_changed(tmp_path, monkeypatch):
    monkeypatch.setenv("SLSIM_CACHE_DIR", str(tmp_path))
    made = module()
    sample = made.Sample(width=2.0, values=np.array([1.0, 2.0, 4.0]))
    expected = made.entry(sample, 1.5)
    compiled = Library({"entry": made.entry}, "made")
    monkeypatch.setattr(library, "compiler_digest", lambda: b"upgraded")
    assert compiled["entry"](sample, 1.5) == pytest.approx(expected, rel=1e-15)
    assert not list(tmp_path.iterdir())


CHANGES = {"model.kind": "narrow-line", "transient.duration_ns": 0.01, "transient.samples": 2}
RUN = f"""
import os, sys, slsim
slsim.coeffs("9-4.toml")
if len(sys.argv) > 1:
    os.replace("changed", sys.argv[1])
print(slsim.transient("9-4.toml", {CHANGES})["current_density"][-1])
"""


@pytest.mark.slow
def test_each_process_runs_the_source_that_it_imported(workdir):
    current = slsim.transient("9-4.toml", CHANGES)["current_density"][-1]
    shutil.copytree(Path(slsim.__file__).parent, "slsim")
    shutil.copytree(os.environ["SLSIM_CACHE_DIR"], "cache", ignore=shutil.ignore_patterns(".*"))
    (source,) = [path for path in Path("slsim").rglob("*.py") if "def supply(" in path.read_text(encoding="utf-8")]
    before, name, after = source.read_text(encoding="utf-8").partition("def supply(")
    Path("changed").write_text(before + name + re.sub("return ", "return 2 * ", after, count=1), encoding="utf-8")

    def run(*arguments):
        """Gives the current, and whether anything was compiled."""
        environment = os.environ | {"PYTHONPATH": str(workdir), "SLSIM_CACHE_DIR": "cache"}
        entries = set(Path("cache").iterdir())
        printed = subprocess.check_output([sys.executable, "-c", RUN, *arguments], env=environment)
        return float(printed), set(Path("cache").iterdir()) != entries

    assert run(source) == (current, False)
    changed, compiled = run()
    assert compiled
    assert changed != pytest.approx(current, rel=0.01)
