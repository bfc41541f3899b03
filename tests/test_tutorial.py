"""The tutorial runs as it is printed, and the numbers in its text are those that it gives."""

from pathlib import Path

import pytest

import slsim
from tests.test_manual import ROOT, blocks, run_commands

PAGE = "docs/tutorial.md"


@pytest.mark.slow
def test_tutorial(cli):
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
    assert (
        f"{transient['state']} state of {1e3 * transient['frequency_MHz']:.1f} kHz, and a {transient['wave']} wave"
        in text
    )

    fitted = slsim.load_config("fitted.toml", "iv-sweep").superlattice
    values = fitted.well_width_nm, fitted.barrier_width_nm, fitted.broadening_meV
    assert values == pytest.approx((9.4, 3.85, 4.8), rel=0.005)
