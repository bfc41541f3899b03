"""Pictures of real samples: their layers, their noise, and their spread over seeds."""

from dataclasses import replace

import numpy as np
import pytest

import slsim
from slsim.plots.spread import spread_of
from slsim.plots.style import BLUE, RED
from tests.plots.plot_tools import (
    SHORT,
    band,
    computed,
    drawn,
    legend_labels,
    made_up_scan,
    merged,
    panel,
    points,
    regimes,
    short_sweep,
    short_transient,
    stored,
)

pytestmark = [pytest.mark.usefixtures("workdir"), pytest.mark.filterwarnings("error")]
LAYERS = ("layers.well_width_nm.3", 9.2), ("layers.barrier_width_nm.5", 3.9)
SEEDS = '"disorder.seed" = [1, 2, 3, 4]'
DISORDER = "--set=disorder.doping_percent=10"
VOLTAGE = "transient.voltage_V"


def extremes(values):
    """[x, lowest or highest] of values [seed, x]."""
    return pytest.approx(np.column_stack([values.min(axis=0), values.max(axis=0)]))


@pytest.mark.parametrize("make", [short_transient, short_sweep, lambda *more: computed(slsim.coeffs, *SHORT, *more)])
def test_the_layers_that_were_changed_are_drawn(make):
    figure = drawn(stored(make(*LAYERS)))
    assert points(panel(figure, "well width"), marker=".").T.tolist() == [[1, 2, 3, 4, 5, 6], [9, 9, 9.2, 9, 9, 9]]
    assert points(panel(figure, "barrier width"), marker=".")[5].tolist() == [5, 3.9]
    assert points(panel(figure, "barrier width"), linestyle="--")[0, 1] == 4
    assert not any("doping" in axes.get_ylabel() for axes in figure.axes)
    assert not any("width" in axes.get_ylabel() for axes in make().plot().axes)


def test_modified_layers_are_marked_on_the_field_map():
    (field_map,) = (axes for axes in short_transient(*LAYERS).plot().axes if axes.images)
    assert [line.get_ydata()[0] for line in field_map.lines] == [2.5, 5]


@pytest.mark.parametrize(("drive", "name"), [((VOLTAGE, 0.4), "current"), (("transient.current_A_cm2", 10), "voltage")])
def test_a_noisy_transient_shows_its_spectral_density(drive, name):
    changes = ("superlattice.wells", 6), ("superlattice.area_um2", 100), ("noise.shot", True), drive
    result = computed(slsim.transient, *changes)
    axes = panel(drawn(stored(result), unit="A/cm2"), "spectral density")
    assert points(axes).T.tolist() == [
        result["spectrum_frequency"].tolist(),
        result[f"{name}_spectral_density"].tolist(),
    ]
    assert result.variables[f"{name}_spectral_density"].units in axes.get_ylabel()
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


def test_the_spread_is_that_of_numpy():
    values = np.random.default_rng(1).normal(size=(3, 11))
    values[1, :4] = values[2] = np.nan
    spread = np.array(spread_of(values))
    assert spread[0, :2] == pytest.approx(np.nanmean(values[:2], axis=1))
    assert spread[1:, :2] == pytest.approx(np.nanquantile(values[:2], [0, 0.25, 0.75, 1], axis=1))
    assert np.isnan(spread[:, 2]).all()


def test_sweeps_over_seeds_are_a_band_for_each_direction():
    path = merged("iv-sweep", SEEDS, DISORDER)
    currents, (axes,) = slsim.load_result(path)["current_density"], drawn(path).axes
    up, down = currents[:, :5], currents[:, :4:-1]
    assert len(axes.lines) == 2
    assert (band(axes, 0), band(axes, 2)) == (extremes(up), extremes(down))
    assert points(axes, color=BLUE)[:, 1] == pytest.approx(up.mean(axis=0))
    assert points(axes, color=RED)[:, 1] == pytest.approx(down.mean(axis=0))


@pytest.mark.slow
def test_the_stable_branches_of_continuations_enclose_the_relaxed_sweeps():
    relaxed, continued = drawn(
        merged("iv-sweep", f'"sweep.method" = ["relax", "continuation"]\n{SEEDS}', DISORDER)
    ).axes
    voltage, up = points(relaxed, color=BLUE)[1:-1].T
    highest, lowest = (np.interp(voltage, *points(continued, color=colour).T) for colour in (BLUE, RED))
    assert (lowest < 1.01 * up).all()
    assert (up < 1.01 * highest).all()
    assert np.ptp(points(continued, color=BLUE) - points(continued, color=RED)) > 5


def test_transients_over_seeds_are_a_band_and_histograms_without_the_runs_that_are_missing():
    path = merged("transient", SEEDS, DISORDER, "--shard=0/2")
    result, figure = slsim.load_result(path), drawn(path)
    done = result["run_status"] == "complete"
    assert band(figure.axes[0], 0) == extremes(result["current_density"][done])
    assert figure.axes[0].get_title("right") == "2 of 4 seeds"
    histogram, whole_range, _ = panel(figure, "seeds").patches
    assert histogram.get_xy()[1:-1:2, 1].sum() == 2
    assert whole_range.get_width() == pytest.approx(np.ptp(result["current_mean"][done]))
    assert "4 seeds: 2 missing, 2 stationary" in figure.get_suptitle()


def test_coeffs_over_seeds_show_the_spread_of_the_layers():
    path = merged("coeffs", SEEDS, DISORDER)
    assert band(panel(drawn(path), "doping"), 0) == extremes(slsim.load_result(path)["doping"])


def test_sweeps_without_their_curves_show_their_counts():
    figure = drawn(merged("iv-sweep", '"sweep.stop_V" = [0.4, 0.2]', "--keep=summary"))
    assert regimes(figure.axes[0]) == [["complete"] * 2]
    assert points(panel(figure, "stationary points")).tolist() == [[0.2, 6], [0.4, 10]]


def test_two_axes_of_seeds_make_one_band_along_a_third():
    means = np.random.default_rng(2).normal(size=(4, 3, 5))
    axes = {"noise.seed": range(4), VOLTAGE: [3, 1, 2], "disorder.seed": range(5)}
    figure = made_up_scan(axes, current_mean=means, motion=np.where(means > 1, "chaotic", "noisy")).plot()
    ordered = means[:, [1, 2, 0]].transpose(0, 2, 1).reshape(20, 3)
    assert band(panel(figure, "mean current"), 0) == extremes(ordered)
    assert (np.array(regimes(figure.axes[0])) == "chaotic").sum(axis=0).tolist() == (ordered > 1).sum(axis=0).tolist()
    assert "mean of 20 seeds" in legend_labels(figure)


def test_seeds_and_two_axes_give_bands_while_they_fit_and_then_maps():
    means = np.random.default_rng(3).normal(size=(8, 7, 3))
    motion = np.broadcast_to(["chaotic", "noisy", "noisy"], means.shape)
    axes = {VOLTAGE: range(8), "superlattice.wells": range(1, 8), "noise.seed": range(3)}
    phases, mean, spread = made_up_scan(axes, current_mean=means, motion=motion).plot().axes[:3]
    assert np.unique(regimes(phases)).tolist() == ["noisy"]
    assert np.asarray(mean.collections[0].get_array()) == pytest.approx(means.mean(axis=2).T)
    assert np.asarray(spread.collections[0].get_array()) == pytest.approx(np.ptp(means, axis=2).T)
    few = made_up_scan(axes | {"superlattice.wells": [1, 2]}, current_mean=means[:, :2]).plot()
    assert band(panel(few, "mean current"), 2) == extremes(means[:, 1].T)


@pytest.mark.parametrize("axes", [{"noise.seed": [1, 2]}, {VOLTAGE: [1, 2]}, {VOLTAGE: [1, 2], "noise.seed": [1, 2]}])
def test_a_scan_in_which_every_run_failed_is_drawn(axes):
    scan = replace(made_up_scan(axes, run_status="failed"), status="incomplete")
    figure = scan.plot()
    assert figure._repr_png_()
    assert "failed" in " ".join([figure.get_suptitle(), *legend_labels(figure)])
