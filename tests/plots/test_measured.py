"""Measured curves lie under the computed ones."""

from pathlib import Path

import numpy as np
import pytest

from tests.plots.plot_tools import legend_labels, panel, points, short_sweep, short_transient, stored

AREA = ("superlattice.area_um2", 1e4)


@pytest.mark.parametrize("changes", [(), (AREA, ("circuit.series_resistance_ohm", 1), ("model.kind", "microscopic"))])
def test_an_exported_sweep_is_read_back_and_drawn_with_its_directions(cli, changes):
    result = short_sweep(*changes)
    cli("export", stored(result), "-o", "own.csv")
    said = cli("plot", "result.h5", "--measured", "own.csv", "-o", "both.svg").stderr
    assert f'("{"current_A" if changes else "current_density_A_cm2"}")' in said
    assert "own.csv, down" in Path("both.svg").read_text(encoding="utf-8")

    figure = result.plot(measured="own.csv", unit="A/cm2")
    axes, curve = panel(figure, "current density"), np.column_stack([result["voltage"], result["current_density"]])
    assert points(axes, label="own.csv, up") == pytest.approx(curve[result["direction"] > 0])
    assert points(axes, label="own.csv, down") == pytest.approx(curve[result["direction"] < 0])
    assert legend_labels(figure) == ["sweep up", "sweep down", "own.csv, up", "own.csv, down"]
    assert axes.lines[-1].get_zorder() < axes.lines[0].get_zorder()


def test_refusals_name_the_remedy(cli):
    Path("a.csv").write_text("x,y\n0,1\n1,2\n", encoding="utf-8")
    sweep, with_area = stored(short_sweep()), stored(short_sweep(AREA), "area.h5")
    assert "--columns" in cli("plot", with_area, "--measured", "a.csv", status=2).stderr
    assert "area_um2" in cli("plot", sweep, "--measured", "a.csv", "--columns", "x:V,y:mA", status=2).stderr
    assert "iv-sweep" in cli("plot", stored(short_transient(), "t.h5"), "--measured", "a.csv", status=2).stderr
    assert "--measured" in cli("plot", sweep, "--columns", "1,2", status=2).stderr
    assert not list(Path().glob("*.png"))
