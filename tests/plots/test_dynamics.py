"""Sections, bifurcation diagrams, staircases, tongues and front velocities show the stored numbers."""

import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import pytest

import slsim
from slsim.plots.style import BLUE, RED
from tests.plots.plot_tools import computed, drawn, legend_labels, made_up_scan, panel, points, regimes, stored

pytestmark = [pytest.mark.usefixtures("workdir"), pytest.mark.filterwarnings("error")]
AMPLITUDE, FREQUENCY, CURRENT = "transient.ac_amplitude_V", "transient.ac_frequency_MHz", "transient.current_A_cm2"
NAN = np.nan


def titled(figure, title):
    return next(axes for axes in figure.axes if axes.get_title() == title)


def labels(axes):
    return {text.get_text(): text.xy for text in axes.texts}


def locked_run(*changes):
    sine = (AMPLITUDE, 0.08), (FREQUENCY, 67), ("transient.duration_ns", 800)
    return computed(slsim.transient, *sine, *changes, device="13.3-2.7")


def test_the_section_lies_on_the_phase_portrait():
    result = locked_run()
    figure = drawn(stored(result))
    orbit, section = (
        points(titled(figure, title), marker=mark)
        for title, mark in (("phase portrait", "None"), ("Poincaré section", "o"))
    )
    assert section[:, 1].tolist() == result["section_current"].tolist()
    distances = np.abs((orbit[:, None] - section) / np.ptp(orbit, axis=0)).max(axis=2).min(axis=0)
    assert distances.max() < 0.05
    assert np.ptp(orbit[:, 1]) == pytest.approx(np.ptp(result["current_density"][-500:]), rel=0.01)
    assert titled(figure, "Poincaré section").get_ylim() == pytest.approx(titled(figure, "phase portrait").get_ylim())
    assert figure.get_suptitle().endswith("periodic, monopole, 33.5 MHz, winding number 1/2")


@pytest.mark.parametrize(("samples", "remarks"), [(2, 1), (101, 0)])
def test_sparse_samples_are_not_joined_into_a_false_orbit(samples, remarks):
    portrait = titled(locked_run(("transient.samples", samples)).plot(), "phase portrait")
    assert (portrait.lines[0].get_linestyle(), len(portrait.texts)) == ("None", remarks)


@pytest.mark.parametrize(
    ("summary", "words"),
    [
        ({"state": "aperiodic", "motion": "chaotic"}, ": chaotic"),
        ({"state": "unsettled", "motion": "unknown"}, ": unsettled, motion unknown"),
        ({"state": "aperiodic"}, ": aperiodic"),
    ],
)
def test_the_title_names_the_motion(summary, words):
    assert replace(locked_run(), summary=summary).plot().get_suptitle().endswith(words)


def test_a_sweep_has_its_bifurcation_diagram_with_the_exponents_beneath():
    sweep = {"start_V": 0.5, "stop_V": 1.5, "step_V": 0.5, "lyapunov": True, "lyapunov_count": 2}
    result = computed(slsim.iv_sweep, *((f"sweep.{key}", value) for key, value in sweep.items()), device="13.3-2.7")
    sections, exponents = drawn(stored(result), panels=["section", "exponent"]).axes
    for direction, colour in ((1, BLUE), (-1, RED)):
        expected = {
            (result["voltage"][point], current)
            for point, currents in zip(result["oscillation_point"], result["section_current"], strict=True)
            for current in currents[np.isfinite(currents)]
            if result["direction"][point] == direction
        }
        resting = (0.5, result["current_density"][0 if direction > 0 else -1])
        assert set(map(tuple, points(sections, color=colour))) == expected | {resting}
    assert sections.get_ylim()[0] > result["current_density"][0]
    moving = result["lyapunov_spectrum"][1:3]
    assert points(exponents, marker="^")[:, 1].tolist() == moving[:, 0].tolist()
    assert points(exponents, marker="+", color=BLUE)[:, 1].tolist() == moving[:, 1].tolist()


def test_a_scan_under_a_sine_has_its_diagram_its_exponent_and_its_staircase():
    figure = made_up_scan(
        {AMPLITUDE: [0.3, 0.1, 0.2, 0.4]},
        motion=["chaotic", "quasi-periodic", "periodic", ""],
        state=["aperiodic", "aperiodic", "periodic", ""],
        run_status=["complete"] * 3 + ["missing"],
        section_current=[[7, 8, 9], [1, 2, 3], [4, 5, NAN], [NAN] * 3],
        lyapunov=[0.5, 0, -1, NAN],
        winding_number=[0.55, 0.62, 3 / 5, NAN],
        period_multiplicity=[NAN, NAN, 5, NAN],
    ).plot()
    strip, sections, exponents, staircase = figure.axes
    assert regimes(strip) == [["quasi-periodic", "period 5", "chaotic", "missing"]]
    assert points(sections).T.tolist() == [[0.1] * 3 + [0.2] * 2 + [0.3] * 3, [1, 2, 3, 4, 5, 7, 8, 9]]
    assert points(exponents, marker="o").tolist() == [[0.1, 0], [0.2, -1], [0.3, 0.5]]
    assert points(staircase, alpha=None).tolist() == [[0.2, 0.6]]
    assert len(points(staircase)) == 3
    assert labels(staircase) == {"3/5": (0.2, 0.6)}


@pytest.mark.parametrize(
    ("values", "ways"),
    [
        ([1, 2, 3, 2, 1], {"way up": [0, 1, 2], "way down": [4, 3, 2]}),
        ([2, 1, 1, 2], {"way down": [1, 0], "way up": [2, 3]}),
        ([1, 1, 2, 1], {"1: held": [0], "2: way up": [1, 2], "3: way down": [3, 2]}),
    ],
)
def test_the_ways_of_a_followed_axis_are_told_apart(values, ways):
    steps = np.arange(len(values), dtype=float)
    figure = made_up_scan(
        {AMPLITUDE: values}, follow=AMPLITUDE, current_mean=steps, section_current=steps[:, None]
    ).plot()
    keys = figure.legends[0].legend_handles
    assert legend_labels(figure)[: len(ways)] == list(ways)
    for key, visited in zip(keys, ways.values(), strict=False):
        for name in ("Poincaré", "mean current"):
            assert points(panel(figure, name), color=key.get_color()).tolist() == [[values[n], n] for n in visited]


def test_a_followed_axis_gives_a_phase_diagram_for_each_way():
    motion = [["stationary"] * 2, ["chaotic"] * 2, ["periodic", "chaotic"]]
    axes = {"transient.voltage_V": [1, 2, 1], "superlattice.wells": [5, 6]}
    up, down = made_up_scan(axes, follow="transient.voltage_V", motion=motion).plot().axes
    assert (up.get_title(), regimes(up)) == ("way up", [["stationary", "chaotic"]] * 2)
    assert (down.get_title(), regimes(down)) == ("way down", [["monopole", "chaotic"], ["chaotic", "chaotic"]])


def test_tongues_are_labelled_and_told_from_all_other_motion():
    """The last row is of slsim 0.1.0, which stored neither a motion nor a winding number."""
    figure = made_up_scan(
        {FREQUENCY: [40, 50, 60, 70], AMPLITUDE: [0.1, 0.2, 0.3]},
        motion=np.transpose([["periodic", "quasi-periodic", "chaotic", "unknown"], ["periodic"] * 4, [""] * 4]),
        state=np.transpose([["periodic", *["aperiodic"] * 3], ["periodic"] * 4, ["periodic", "aperiodic"] * 2]),
        winding_number=np.transpose([[1, 0.8, 0.5, 0.5], [1, 1, 2 / 3, 1 / 2], [NAN] * 4]),
        period_multiplicity=np.transpose([[1, NAN, NAN, NAN], [1, 1, 3, 4], [1, NAN, 2, NAN]]),
    ).plot()
    tongues = figure.axes[0]
    assert tongues.get_xlabel() == "frequency of the sine (MHz)"
    assert regimes(tongues) == [
        ["period 1", "quasi-periodic", "chaotic", "unknown"],
        ["period 1", "period 1", "period 3", "period 4"],
        ["periodic", "aperiodic"] * 2,
    ]
    places = {"1/1": (45, 0.2), "2/3": (60, 0.2), "1/2": (70, 0.2)}
    assert labels(tongues) == {text: pytest.approx(place) for text, place in places.items()}
    assert figure._repr_png_()
    assert len({key.get_facecolor() for key in figure.legends[0].legend_handles}) == 8


def test_a_scan_over_the_current_shows_the_three_regimes_of_the_wall():
    arrays = {"front_velocity": [0.1, 0, -0.2, NAN], "current_mean": [2.0, 10, 25, 30], "frequency": 5.0}
    strip, velocity = made_up_scan({CURRENT: [2, 10, 25, 30]}, {CURRENT: 2}, **arrays).plot().axes
    assert regimes(strip) == [["wall moves downstream", "wall is pinned", "wall moves upstream", "monopole"]]
    assert points(velocity, marker="o").tolist() == [[2, 0.1], [10, 0], [25, -0.2]]
    under_a_voltage = made_up_scan({"transient.voltage_V": [1, 2, 3, 4]}, **arrays).plot()
    assert not any("front" in axes.get_ylabel() for axes in under_a_voltage.axes)


def test_a_long_bifurcation_diagram_is_never_read_whole(workdir):
    count = 40_000
    returns = np.full((count, 256), NAN)
    returns[:, 0] = np.arange(count)
    scan = made_up_scan({AMPLITUDE: np.arange(count)[::-1].tolist()}, section_current=returns)
    with h5py.File(workdir / "large.h5", "w") as file:
        lazy = replace(scan.variables["section_current"], values=file.create_dataset("returns", data=returns))
        tracemalloc.start()
        figure = replace(scan, variables=scan.variables | {"section_current": lazy}).plot()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < returns.nbytes / 3
    dots = points(panel(figure, "Poincaré"))
    assert (len(dots), set(dots.sum(axis=1))) == (2000, {count - 1})


def test_a_bifurcation_diagram_draws_stable_and_unstable_orbits_up_to_their_fold():
    result = slsim.iv_sweep("hard-onset.toml")
    current, frequency = result.plot().axes
    for axes, count in ((current, 2), (frequency, 1)):
        spans = {
            label: [
                (np.nanmin(x := each.get_xdata()), np.nanmax(x)) for each in axes.lines if each.get_label() == label
            ]
            for label in ("stable oscillation", "unstable oscillation", "fold of cycles")
        }
        assert np.array(spans["stable oscillation"]) == pytest.approx(np.array([[0.58815, 1.5834]] * count), abs=1e-3)
        assert np.array(spans["unstable oscillation"]) == pytest.approx(np.array([[0.58815, 0.5947]] * count), abs=1e-4)
        assert np.ravel(spans["fold of cycles"]) == pytest.approx(0.58815, abs=1e-4)
