"""The compiler's process: with and without its shortcuts, for other systems, and when it is disturbed."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from slsim.native.blueprint import Blueprint
from slsim.native.compilation import Compilation, CompileError
from slsim.native.formula import Vector, routine
from slsim.native.library import Library
from slsim.native.target import Target, host
from tests.native import sampler


@routine
def _norm(x, y):
    return abs(complex(x, y) * complex(x, -y)) ** 0.5


def hypotenuse(x: float, y: float) -> float:
    return max(_norm(x, y), x**2 * 1e-9)


def test_the_shortcuts_fit_this_numba_whatever_the_user_has_set(monkeypatch, noisy_start):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    compilation = Compilation(Blueprint({"hypotenuse": hypotenuse}), host())
    assert isinstance(compilation.outcomes()[0], bytes)
    assert compilation.shortcuts


def test_a_numba_that_the_shortcuts_do_not_fit_compiles_without_them(tmp_path, monkeypatch):
    """This numba insists on a private step that the shortcuts leave out."""
    (tmp_path / "sitecustomize.py").write_text(
        "from numba.core.cpu import CPUContext\n"
        "original = CPUContext.get_executable\n"
        "def get_executable(context, library, *others):\n"
        "    executable = original(context, library, *others)\n"
        f"    open({str(tmp_path / 'finalized')!r}, 'a').write(str(int(library._finalized)))\n"
        "    assert library._finalized\n"
        "    return executable\n"
        "CPUContext.get_executable = get_executable\n"
    )
    x, y = np.random.default_rng(0).uniform(0, 2, (2, 16))
    expected = sampler.evaluate(Library(sampler.ENTRIES, "test-sampler"), "packed", x, y)
    monkeypatch.syspath_prepend(tmp_path)
    library = Library({"hypotenuse": hypotenuse, "packed": sampler.packed})
    assert library["hypotenuse"](3.0, 4.0) == pytest.approx(5.0, rel=1e-15)
    np.testing.assert_allclose(sampler.evaluate(library, "packed", x, y), expected, rtol=1e-14)
    assert (tmp_path / "finalized").read_text().startswith("01")


@pytest.mark.parametrize(
    ("target", "magic"),
    [
        (Target("x86_64-apple-darwin21.6.0", "haswell"), b"\xcf\xfa\xed\xfe\x07\0\0\x01"),
        (Target("arm64-apple-darwin23.0.0", "apple-m1"), b"\xcf\xfa\xed\xfe\x0c\0\0\x01"),
        (Target("x86_64-pc-windows-msvc-elf", "x86-64"), b"\x7fELF"),  # llvmlite asks for ELF on Windows
    ],
    ids=["Intel Mac", "Arm Mac", "Windows"],
)
def test_other_systems(target, magic):
    assert Compilation(Blueprint(sampler.ENTRIES), target).outcomes()[0].startswith(magic)


@routine
def _checked(x):
    if x < 0:
        raise ValueError
    return x


def raising(x: float) -> float:
    return _checked(x)


def first(x: Vector) -> float:
    return x[0]


def test_a_formula_that_can_raise_is_refused_and_harms_no_other_library(monkeypatch):
    monkeypatch.setattr("slsim.native.compilation.MOST_COMPILERS", 1)
    bad, good = Library({"raising": raising}), Library({"first": first})
    with pytest.raises(CompileError, match="can raise"):
        bad.wait()
    assert good.code
    x = np.array([2.5])
    assert good["first"](x.ctypes.data) == 2.5


def test_compiling_outlasts_signals_and_an_interrupted_wait():
    def interrupt(*_):
        raise KeyboardInterrupt

    compilation = Compilation(Blueprint({"first": first}), host())
    process, previous = compilation._process, signal.signal(signal.SIGALRM, interrupt)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP):
        process.send_signal(number)
    signal.setitimer(signal.ITIMER_REAL, 0.02)
    with pytest.raises(KeyboardInterrupt):
        compilation.outcomes()
    signal.signal(signal.SIGALRM, previous)
    assert isinstance(compilation.outcomes()[0], bytes)
    assert process.returncode == 0


def test_the_compiler_leaves_when_its_parent_has_gone():
    """Here it is told of a parent that is not its own, and would otherwise wait for its input for ever."""
    command = [sys.executable, "-m", "slsim.native.compiler", str(os.getppid()), "100", "1", *host()]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        assert process.wait(timeout=60) == 1
