"""A small device, and comparing stored results."""

from pathlib import Path

import numpy as np

from slsim import load_result

SMALL = """\
[superlattice]
wells = 10
well_width_nm = 9.0
barrier_width_nm = 4.0
doping_cm2 = 1.5e11
broadening_meV = 4.0

[sweep]
start_V = 0.4
stop_V = 1.0
step_V = 0.1

[transient]
voltage_V = 0.4
duration_ns = 300.0
samples = 3
"""


def assert_same_numbers(first, second):
    """Bit for bit. Each is a path or a Result."""
    first, second = (load_result(item) if isinstance(item, str | Path) else item for item in (first, second))
    assert first.variables.keys() == second.variables.keys()
    assert any(variable.values.size > 1 for variable in first.variables.values())
    for name in first.variables:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name, strict=True)
    assert (first.status, first.summary, first.warnings) == (second.status, second.summary, second.warnings)


def resumed_and_afresh(cli, name):
    path = f"{name}.h5"
    partial = load_result(path)
    Path("stored.toml").write_text(cli("show", path, "--config").stdout, encoding="utf-8")
    assert "Resuming at" in cli(partial.command, "stored.toml", "-o", path, "--resume").stderr
    cli(partial.command, "stored.toml", "-o", "afresh.h5")
    resumed, afresh = load_result(path), load_result("afresh.h5")
    np.testing.assert_array_equal(resumed["field"][: len(partial["field"])], partial["field"])
    assert resumed.variables.keys() == afresh.variables.keys()
    assert resumed.summary.keys() ^ afresh.summary.keys() <= {"searched_from_V"}, "only a new search can have that"
    return resumed, afresh
