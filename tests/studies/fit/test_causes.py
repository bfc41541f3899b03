"""What a fit says of good data and of spoilt data, on a formula that is quick enough to fit hundreds of times."""

import numpy as np
import pytest

import slsim
from slsim.config.schema.keys import KEYS
from slsim.measured.curve import curve_from_arrays
from slsim.studies.fit.best import BestSoFar
from slsim.studies.fit.causes import diagnose, has_pattern
from slsim.studies.fit.errors import uncertainty
from slsim.studies.fit.parameters import Parameter
from slsim.studies.fit.problem import FitProblem, FitTarget
from slsim.studies.fit.search import refine
from tests.conftest import ROOT

UP = np.linspace(0.013, 1, 60)
LOOP = np.append(UP, UP[::-1] - 0.004)
CONFIG = slsim.load_config(ROOT / "configs" / "tutorial.toml", "iv-sweep", {"superlattice.area_um2": 1e8})
TRUTH = np.array([0.4, 0.6])
RESISTANCE = Parameter(KEYS["circuit.series_resistance_ohm"], None, 0.5, 0.0, 1.0)


def sawtooth(voltage, position=TRUTH, teeth=7.3):
    """In amperes. The first parameter is its height, and the second the slope of its teeth."""
    return 1e-3 * np.tanh(voltage / 0.03) * np.exp(4 * position[0] + 2 * position[1] * (teeth * np.abs(voltage) % 1))


class Formula(FitProblem):
    def currents(self, positions):
        return [sawtooth(each.curve.voltage, positions) for each in self.targets]


def in_turn(function, items, take):
    for index, item in enumerate(items):
        take(index, function(item))


def noisy(current, seed=0, noise=0.01):
    return current * (1 + noise * np.random.default_rng(seed).standard_normal(current.size))


def fitted(voltage, current):
    """Return the diagnosis, the best positions and their errors."""
    target = FitTarget(curve_from_arrays((voltage, current), 1e8), None, CONFIG)
    trials = BestSoFar().trials(Formula((target,), (RESISTANCE,) * 2), in_turn)
    best = refine(trials, TRUTH)
    errors = uncertainty(trials, trials, best).errors
    return diagnose(trials, trials, best), best, errors


def rounded(values, digits):
    return np.array([float(f"{each:.{digits}g}") for each in values])


def good_data(kind, seed):
    rng = np.random.default_rng([1, seed])
    voltage = {"bipolar": np.append(LOOP, -LOOP), "few": UP[::5], "read four times": LOOP.repeat(4)}.get(kind, LOOP)
    exact = sawtooth(voltage)
    current = noisy(exact, seed)
    if kind == "rows four times":
        return voltage.repeat(4), current.repeat(4)
    if kind == "table twice":
        return np.tile(voltage, 2), np.tile(current, 2)
    return voltage, {
        "floor of noise": current + 3e-4 * rng.standard_normal(voltage.size),
        "heavy tails": exact * (1 + 0.01 * rng.standard_t(3, voltage.size)),
        "glitches": current * np.where(rng.random(voltage.size) < 0.02, 1.15, 1),
        "two digits": rounded(current, 2),
    }.get(kind, current)


GOOD = ["plain", "bipolar", "few", "read four times", "rows four times", "table twice"]
GOOD += ["floor of noise", "heavy tails", "glitches", "two digits"]


def survey(seeds, kinds=GOOD):
    """Return the share of fits with a warning, and the shares of values within one and two errors of the truth."""
    fits = [fitted(*good_data(kind, seed + 1000 * GOOD.index(kind))) for kind in kinds for seed in seeds]
    deviations = np.abs([(best - TRUTH) / errors for _, best, errors in fits])
    return np.mean([bool(each[0].warnings) for each in fits]), (deviations < 1).mean(), (deviations < 2).mean()


def test_good_data_get_no_warning_and_errors_that_cover_the_truth():
    warned, within_one, within_two = survey(range(12))
    assert warned < 0.03
    assert (within_one, within_two) == (pytest.approx(0.683, abs=0.1), pytest.approx(0.954, abs=0.05))


@pytest.mark.slow
@pytest.mark.parametrize("kind", GOOD)
def test_the_same_for_each_kind_of_good_data(kind):
    warned, within_one, within_two = survey(range(300), [kind])
    assert warned < 0.02
    assert (within_one, within_two) == (pytest.approx(0.683, abs=0.08), pytest.approx(0.954, abs=0.04))


def test_exact_data_get_no_warning():
    assert fitted(LOOP, sawtooth(LOOP, TRUTH + 0.01))[0].warnings == []


@pytest.mark.parametrize("jitter", [0, 1e-6])
def test_repeated_rows_change_neither_the_verdict_nor_the_errors(jitter):
    current = noisy(sawtooth(LOOP))
    once, _, errors = fitted(LOOP, current)
    repeated, _, repeated_errors = fitted(noisy(LOOP.repeat(4), noise=jitter), current.repeat(4))
    assert repeated.quality[:4] == pytest.approx(once.quality[:4], rel=0.01)
    assert repeated_errors == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize(
    ("voltage", "spoil", "said"),
    [
        (LOOP, np.negative, "wrong sign: it is negative at positive bias"),
        (np.append(LOOP, -LOOP), np.negative, "wrong sign: it is negative at positive bias"),
        (-LOOP, np.abs, "wrong sign: it is positive at negative bias"),
        (np.append(LOOP, -LOOP), np.abs, "wrong sign: it is positive at negative bias"),
        (LOOP, lambda current: current.clip(max=0.015), "clipped at 0.015 A"),
        (LOOP, lambda current: current.clip(max=0.007), "clipped at 0.007 A"),
        (-LOOP, lambda current: noisy(current.clip(min=-0.012), 1, 1e-4), "clipped at -0.012 A"),
        (LOOP, lambda current: noisy(current.clip(max=0.01), 1), "clipped at 0.01 A"),
        (LOOP, lambda current: current + 2.5e-3, "an offset of 0.002"),
        (np.append(LOOP, -LOOP), lambda current: current - 1e-4, "an offset of -"),
        (np.append(LOOP, -LOOP), lambda current: current + 0.03, "an offset of 0.03 A"),
        (LOOP, lambda current: current * (1 + 0.03 * LOOP), "a pattern"),
        (LOOP, lambda current: current * (1 + 0.01 * np.sign(np.gradient(LOOP))), "a pattern"),
    ],
)
def test_the_cause_is_named_and_no_other(voltage, spoil, said):
    warnings = fitted(voltage, spoil(noisy(sawtooth(voltage))))[0].warnings
    (cause,) = (each for each in warnings if "fits badly" not in each)
    assert said in cause
    assert ("bounds" in " ".join(warnings)) <= (said == "a pattern")


def test_a_bend_as_large_as_the_noise_shows_among_outliers():
    computed = 1 + 7.3 * LOOP % 1
    bend = np.square(computed - computed.mean())
    for seed in range(20):
        residuals = 0.008 * (bend - bend.mean()) / bend.std() + 0.01 * np.random.default_rng(seed).standard_normal(120)
        residuals[[30, 70]] = -0.6
        assert has_pattern(LOOP, computed, residuals)


def test_a_misfit_that_comes_from_a_few_points_is_put_down_to_them():
    current = noisy(sawtooth(LOOP))
    current[[7, 50, 81]] *= 3
    (warning,) = fitted(LOOP, current)[0].warnings
    assert "comes from 3 points" in warning


@pytest.mark.parametrize("teeth", [6.1, 9, 11.7])
def test_teeth_in_other_places_do_not_pass_for_noise(teeth):
    found = fitted(LOOP, noisy(sawtooth(LOOP, teeth=teeth)))[0]
    assert found.quality.noise == pytest.approx(0.01 * (2 / np.pi) ** 0.5, rel=0.5)
    assert f"their noise explains {found.quality.noise:.1%}" in found.warnings[-1]


def test_an_offset_is_not_also_called_clipping():
    """It makes the feet of the teeth, which lie at one level, the largest negative currents."""
    voltage = np.append((np.arange(1, 7) + 0.02) / 7.3, UP[(7.3 * UP % 1 > 0.2) & (UP > 0.1)])
    current = sawtooth(voltage)
    warnings = fitted(voltage, noisy(current) - 2 * current.min())[0].warnings
    assert "offset" in warnings[0]
    assert not any("clipped" in warning for warning in warnings)
