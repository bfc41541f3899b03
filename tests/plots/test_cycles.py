"""A run of many cycles shows some of them, no false slow pattern, and the resolution of its spectrum."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from slsim.results.result import Variable
from tests.plots.plot_tools import panel, points, short_transient, with_arrays

pytestmark = pytest.mark.filterwarnings("error")
CYCLE = 0.6235
SUMMARIES = {
    "periodic": {"state": "periodic", "period_ns": 2 * CYCLE, "period_multiplicity": 2},
    "noisy": {"state": "aperiodic", "motion": "noisy", "spike_interval_mean_ns": CYCLE},
    "stopped": {},
}


def oscillation(kind, duration=200, samples=3001):
    """A wave that runs through the barriers, between the fields 0 and 2."""
    result, time = short_transient(), np.linspace(0, duration, samples)
    wave = 1 + np.sin(2 * np.pi * (time[:, None] / CYCLE - np.arange(7) / 7))
    kept = {name: result.variables[name] for name in ("time", "voltage", "current_density", "field")}
    result = replace(result, variables=kept, summary=SUMMARIES[kind])
    return with_arrays(result, time=time, voltage=np.ones(samples), current_density=wave[:, 0], field=wave)


@pytest.mark.parametrize("kind", SUMMARIES)
@pytest.mark.parametrize(("duration", "samples"), [(200, 3001), (640, 20_001)])
def test_many_cycles_get_a_detail_and_a_map_without_a_beat(kind, duration, samples):
    _, whole, cycles, fronts = oscillation(kind, duration, samples).plot().axes
    assert np.abs(whole.images[0].get_array()[:, 20:-20] - 1).max() < 1e-3
    assert "smoothed" in whole.texts[0].get_text()
    time, current = points(cycles).T
    assert (time[-1], np.ptp(cycles.get_xlim()) / CYCLE) == (duration, pytest.approx(8, abs=0.5))
    assert current == pytest.approx(1 + np.sin(2 * np.pi * time / CYCLE))
    assert np.ptp(fronts.images[0].get_array()) > 1.9


def test_a_few_cycles_are_smoothed_only_in_narrow_axes():
    result, narrow = oscillation("periodic", 30), Figure((2, 2)).subplots()
    _, field = result.plot().axes
    result.plot(ax=narrow, panels="field")
    assert np.ptp(field.images[0].get_array()) > 1.9
    assert np.ptp(narrow.images[0].get_array()) < 0.5


def test_samples_that_miss_noisy_cycles_say_so_in_both_panels():
    remarks = [text.get_text() for axes in oscillation("noisy", samples=301).plot().axes for text in axes.texts]
    assert remarks == ["too few samples to show the cycles of 624 ps"] * 2


def test_a_spectrum_states_the_width_of_the_band_at_its_peak():
    result, name = oscillation("noisy"), "current_spectral_density"
    spectrum = {"spectrum_frequency": [10, 20, 30, 70, 110, 200], name: [1, 1, 1, 50, 1, 1], f"{name}_error": [0.1] * 6}
    added = {key: Variable(("spectrum_frequency",), np.array(each), "1", key) for key, each in spectrum.items()}
    figure = replace(result, variables=result.variables | added).plot()
    assert panel(figure, "spectral density").get_title("right") == "resolution at the peak: 40 MHz"
