"""A picture in the user's axes keeps one unit, all of the data, and what the user had put there."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import slsim
from tests.plots.plot_tools import computed, legend_labels, points, short_sweep, short_transient, with_arrays

pytestmark = pytest.mark.filterwarnings("error")
AREA = ("superlattice.area_um2", 1e4)
NEGATIVE = "size of a negative value"


def large():
    return short_sweep(AREA)


def small():
    return short_sweep((AREA[0], 1.0))


def bipolar():
    return short_sweep(AREA, ("sweep.start_V", -0.4))


def entries(legend):
    return [text.get_text() for text in legend.get_texts()]


def highest(lines):
    return max(np.nanmax(line.get_ydata(), initial=0) for line in lines)


@pytest.mark.parametrize("shared", [False, True])
def test_one_scale_has_one_unit_whatever_its_label_says(shared):
    first, second = Figure().subplots(1, 2, sharey=True)
    large().plot(ax=first)
    first.set_ylabel("my current")
    known, ax = set(first.lines), second if shared else first
    small().plot(ax=ax)
    assert highest(set(ax.lines) - known) == pytest.approx(1e3 * small()["current"].max())
    assert first.get_ylabel() == "my current"


@pytest.mark.parametrize(
    ("label", "per_ampere"),
    [
        ("I [uA]", 1e6),
        (r"$I$ ($\mu$A)", 1e6),
        (r"$I\,/\,\mathrm{nA}$", 1e9),
        ("Strom in A", 1),
        ("J (A cm$^{-2}$)", 1e4),
        ("J, A/cm²", 1e4),
        ("Current (microamps)", 1e6),
        ("J (kA/cm²)", 10),
        ("J (mA cm$^{-2}$)", 1e7),
        ("J (A/m²)", 1e8),
        ("I(V)", 1e3),
        ("sample A", 1e3),
    ],
)
def test_the_users_label_chooses_the_unit_or_else_the_panel_states_it(label, per_ampere):
    ax = Figure().add_subplot(ylabel=label)
    large().plot(ax=ax)
    assert (ax.get_ylabel(), highest(ax.lines)) == (label, pytest.approx(per_ampere * large()["current"].max()))
    assert [text.get_text() for text in ax.texts] == (["drawn as current $I$ (mA)"] if per_ampere == 1e3 else [])


def test_a_conductance_keeps_its_unit_and_a_twin_has_its_own():
    ax = Figure().subplots()
    large().plot(ax=ax, panels="conductance")
    known = set(ax.lines)
    small().plot(ax=ax, panels="conductance")
    assert highest(known) / highest(set(ax.lines) - known) == pytest.approx(1e4)
    small().plot(ax=(twin := ax.twinx()))
    assert twin.get_ylabel().endswith("(nA)")
    assert not {line.get_color() for line in twin.lines} & {line.get_color() for line in ax.lines}


def test_a_label_that_hides_the_unit_gets_a_note_on_either_axis():
    ax = Figure().add_subplot(xlabel="Bias (thousandths)")
    large().plot(ax=ax)
    ax.set_ylabel("I (nA)")
    small().plot(ax=ax)
    assert [text.get_text() for text in ax.texts] == ["drawn as voltage $V$ (V)", "drawn as current $I$ (mA)"]


def test_a_conductance_follows_the_unit_of_a_density():
    ax = Figure().add_subplot(ylabel="G (kS/m²)")
    large().plot(ax=ax, panels="conductance")
    assert highest(ax.lines) == pytest.approx(10 * np.nanmax(large()["differential_conductance"]))


@pytest.mark.parametrize("label", ["I (fA)", "$I$ ($10^{-4}$ A)", "I × 10⁴ (A)", "I (1e-4 A)"])
def test_a_refused_unit_of_current_is_told_those_that_work(label):
    with pytest.raises(slsim.InputError, match="may name A, mA"):
        large().plot(ax=Figure().add_subplot(ylabel=label))


@pytest.mark.parametrize("make", [short_sweep, short_transient])
def test_the_legend_is_true_of_results_that_are_drawn_one_by_one(make):
    ax, colours = Figure().subplots(), []
    for _ in range(3):
        known = set(ax.lines)
        make().plot(ax=ax)
        colours += {line.get_color() for line in set(ax.lines) - known}
        assert ("result" in ax.get_legend_handles_labels()[1]) == bool(known)
    for legend in (ax.get_legend(), ax.legend()):
        keys = dict(zip(entries(legend), legend.legend_handles, strict=True))
        assert [keys.pop(name).get_color() for name in ("result", "result (2)", "result (3)")] == colours
        assert {line.get_linestyle() for line in ax.lines} - {"None"} == {"-"} | {
            each.get_linestyle() for each in keys.values()
        }


@pytest.mark.parametrize("shared", [False, True])
def test_a_rounding_error_at_0_V_does_not_stretch_a_later_log_scale(shared):
    first, second = Figure().subplots(1, 2, sharey=True)
    current = np.where(short_sweep()["voltage"] == 0, 1e-15, short_sweep()["current_density"])
    result = with_arrays(short_sweep(), current_density=current)
    result.plot(ax=first)
    result.plot(ax=second if shared else first, log=True)
    assert 0.1 < first.get_ylim()[0] / current[current > 1e-15].min() < 1


@pytest.mark.parametrize("labels", [{"xlabel": "U (mV)"}, {"xlabel": "Bias in millivolts"}, {"ylabel": "I (kA)"}, {}])
def test_another_unit_is_refused_and_leaves_no_trace(labels):
    ax = Figure().add_subplot(**labels)
    if not labels:
        short_transient(AREA).plot(ax=ax)

    def state():
        return ax.get_children(), ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim(), ax.get_ylim()

    before = state()
    with pytest.raises(slsim.InputError, match="already"):
        large().plot(ax=ax)
    assert state() == before


@pytest.mark.parametrize(
    ("make", "panel", "ours"),
    [
        (bipolar, "current", ["sweep up", "sweep down"]),
        (lambda: short_sweep(("sweep.method", "continuation")), "current", ["stable", "unstable", "fold"]),
        (lambda: computed(slsim.coeffs), "criterion", ["emitter $ej_e$", "drift $eN_w v/l$"]),
    ],
)
def test_what_the_user_had_put_there_is_kept(make, panel, ours):
    ax = Figure().add_subplot(xlabel="mine", xlim=(0.3, 0.1), xticks=[0.1, 0.25])
    ax.set_title("my title", fontsize=17)
    ax.plot([0.1, 0.2], [-500, 1], label="line")
    ax.errorbar([0.2], [9000], 100, label="bars")
    ax.legend(loc="lower left", title="my legend")
    make().plot(ax=ax, panels=panel)
    assert (ax.get_xlabel(), ax.get_title(), ax.title.get_fontsize()) == ("mine", "my title", 17)
    assert (ax.get_xlim(), ax.get_xticks().tolist(), ax.get_yscale()) == ((0.3, 0.1), [0.1, 0.25], "linear")
    assert ax.get_ylim()[0] < -500 < 9100 < ax.get_ylim()[1]
    assert ax.get_legend().get_title().get_text() == "my legend"
    assert ax.get_legend().get_window_extent().x1 < ax.bbox.x0 + ax.bbox.width / 2
    for legend in (ax.get_legend(), ax.legend(), ax.figure.legend()):
        assert entries(legend) == ["line", "bars", *ours]


def test_the_range_covers_earlier_and_later_curves():
    ax, behind = Figure().subplots(), ("circuit.series_resistance_ohm", 50)
    ax.plot([0, 1], [-3, -3])
    short_transient(AREA, behind).plot(ax=ax)
    assert "off the scale" in ax.get_title("right")
    assert ax.get_ylim()[0] < -3 < ax.get_ylim()[1] < highest(ax.lines)
    ax.plot([0, 1], [1e4, 1e4])
    assert ax.get_ylim()[1] > 1e4


def test_each_results_criterion_has_one_colour():
    ax = Figure().subplots()
    for _ in range(2):
        computed(slsim.coeffs).plot(ax=ax, panels="criterion")
    emitters, drifts = ([each.get_color() for each in ax.lines if each.get_linestyle() == way] for way in ("--", "-"))
    assert len(set(emitters) & set(drifts)) == 2


def test_cleared_axes_forget_their_range():
    ax = Figure().subplots()
    large().plot(ax=ax, unit="nA")
    ax.clear()
    large().plot(ax=ax)
    assert ax.get_ylim()[1] < 2 * highest(ax.lines)


def test_a_trace_goes_on_beyond_the_users_limits():
    ax, result = Figure().add_subplot(xlim=(100, 200)), short_transient()
    result.plot(ax=ax)
    assert (ax.get_xlim(), points(ax)[:, 1].tolist()) == ((100, 200), result["current_density"].tolist())


@pytest.mark.parametrize("panel", ["conductance", "impedance"])
def test_a_log_scale_shows_and_marks_the_sizes_of_negative_values(panel):
    result = short_sweep(AREA, ("sweep.probe_MHz", (100.0,)), ("sweep.step_V", 0.02))
    signed, figure = points(result.plot(panels=panel).axes[0], marker="None"), result.plot(panels=panel, log=True)
    signed, (axes,) = signed[signed[:, 1] != 0], figure.axes
    drawn = points(axes, marker="None")
    assert drawn[drawn[:, 1] != 0].tolist() == np.abs(signed).tolist()
    assert points(axes, marker="o").tolist() == np.abs(signed[signed[:, 1] < 0]).tolist() != []
    assert (axes.get_ylabel()[0], legend_labels(figure)[-1]) == ("|", NEGATIVE)


@pytest.mark.parametrize("name", ["x", "y"])
def test_a_loop_on_the_users_log_scale_keeps_its_negative_half(name):
    ax, result = Figure().subplots(), bipolar()
    getattr(ax, f"set_{name}scale")("log", base=2)
    result.plot(ax=ax, unit="A")
    values = result["voltage" if name == "x" else "current"]
    assert np.sort(points(ax, marker=".")[:, "xy".index(name)]) == pytest.approx(np.sort(np.abs(values)))
    assert getattr(ax, f"{name}axis").get_transform().base == 2
    assert NEGATIVE in entries(ax.get_legend())


def test_a_later_log_scale_keeps_the_earlier_loop_and_leaves_the_users_line():
    ax = Figure().subplots()
    (own,) = ax.plot([0, 1], [-1, 1])
    bipolar().plot(ax=ax)
    small().plot(ax=ax, log=True)
    assert (points(ax, marker=".")[:, 1] > 0).all()
    assert own.get_ydata().tolist() == [-1, 1]


def test_a_band_across_zero_reaches_the_foot_of_a_log_scale():
    result = short_sweep()
    count = result["voltage"].size
    band = {"state": np.full(count, "periodic"), "current_min": np.full(count, -90.0), "current_max": np.ones(count)}
    (axes,) = with_arrays(result, **band).plot(log=True, panels="current").axes
    heights = np.concatenate([path.vertices[:, 1] for path in axes.collections[0].get_paths()])
    assert 0 < heights.min() < axes.get_ylim()[0] < heights.max() == 90 < axes.get_ylim()[1]


def test_a_shared_log_scale_covers_both_results():
    left, right = Figure().subplots(1, 2, sharey=True)
    large().plot(ax=left, log=True)
    small().plot(ax=right)
    drawn = np.concatenate([points(each, marker=".")[:, 1] for each in (left, right)])
    assert left.get_ylim()[0] < drawn.min() < drawn.max() < left.get_ylim()[1]


def test_a_refused_map_takes_its_colour_bar_along():
    ax = Figure().subplots()
    with pytest.raises(slsim.InputError, match="is a map"):
        short_transient().plot(ax=ax, panels="field", log=True)
    assert (len(ax.images), ax.child_axes) == (0, [])


def test_a_spectrum_goes_onto_the_users_log_scale_of_frequency():
    ax, result = Figure().add_subplot(xscale="log"), computed(slsim.transient, device="13.3-2.7")
    result.plot(ax=ax, panels="spectrum")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.get_xlim()[0] < result.summary["frequency_MHz"] < ax.get_xlim()[1]
