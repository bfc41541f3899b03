"""The tutorial runs as it is printed, and the numbers in its text are those that it gives."""

from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

import slsim
from slsim.batch import fitting
from tests.test_manual import ROOT, blocks, run_commands, run_python

PAGE = "docs/tutorial.md"


@pytest.fixture
def shared_sweeps(monkeypatch):
    """The page fits the same data twice. The second fit reuses the sweeps of the first, to save time."""
    known = {}

    def remembered(function, positions):
        key = function.__self__.rough, *positions
        return known[key] if key in known else known.setdefault(key, function(positions))

    def in_turn(function, trials, take):
        for index, positions in enumerate(trials):
            take(index, remembered(function, positions))

    @contextmanager
    def workers(jobs, poll):
        yield SimpleNamespace(map=in_turn)

    monkeypatch.setattr(fitting, "Workers", workers)


@pytest.mark.usefixtures("shared_sweeps")
@pytest.mark.slow
def test_tutorial(cli, capsys):
    Path("tutorial.toml").unlink()
    for block in blocks(PAGE, "sh"):
        run_commands(cli, block)
    assert blocks(PAGE, "toml")[0] in Path("tutorial.toml").read_text(encoding="utf-8")

    coeffs, transient = (slsim.load_result(f"tutorial.{name}.h5").summary for name in ("coeffs", "transient"))
    text = " ".join((ROOT / PAGE).read_text(encoding="utf-8").split())
    assert "{:.0f}, {:.0f} and {:.0f} meV".format(*coeffs["levels_meV"]) in text
    assert all(
        f"at {peak['field_kV_cm']:.{digits}f} kV/cm" in text
        for peak, digits in zip(coeffs["peaks"], (1, 0), strict=True)
    )
    assert f"{transient['state']} state of {transient['frequency_MHz']:.3f} MHz, and a {transient['wave']} wave" in text

    fitted = slsim.load_config("fitted.toml", "iv-sweep").superlattice
    values = fitted.well_width_nm, fitted.barrier_width_nm, fitted.broadening_meV
    assert values == pytest.approx((9.4, 3.85, 4.8), rel=0.005)
    printed = run_python(blocks(PAGE, "python")[0], capsys)
    assert tuple(map(float, printed[1:9:3])) == values
    assert 43 < float(printed[-1]) < coeffs["levels_meV"][0]
