"""What a continuation claims about the states that it has not seen, and whether its advice can be followed."""

import re

import pytest

import slsim
from tests.solvers.solver_tools import layered, sweep

LONG_CURVE = layered(40, 8.0, 5.0, 1e11, 4.0, 20.0, barrier_material="Al0.3Ga0.7As") | {
    "contacts": {"kind": "ohmic", "conductivity_S_m": 2.08},
    "model": {"kind": "narrow-line", "tunneling": "bardeen"},
}
LONG_CURVE["superlattice"]["subbands"] = 2


def long_curve(start_V, stop_V):
    return slsim.iv_sweep(LONG_CURVE | {"sweep": {"start_V": start_V, "stop_V": stop_V, "method": "continuation"}})


def numbers(pattern, result):
    return [float(each) for each in re.search(pattern, " ".join(result.warnings)).groups()]


@pytest.mark.parametrize("sign", [1, -1])
def test_every_range_tells_one_story_of_a_curve_that_turns_back_and_leaves_the_model(sign):
    short, longer = (long_curve(0.0, sign * each) for each in (1.5, 5.0))
    story = r"folds back as far as (\S+) V.*extend the range past (\S+) V"
    lowest, advised = numbers(story, short)
    assert [lowest, advised] == pytest.approx(numbers(story, longer), rel=2e-3)
    whole = long_curve(0.0, advised)
    assert whole.status == "complete"
    assert numbers(r"turns back at (\S+) V and ends at (\S+) V", whole) == pytest.approx([advised, lowest], rel=2e-3)
    assert [sign * abs(whole["voltage"]).max(), whole["voltage"][-1]] == pytest.approx([advised, lowest], rel=2e-3)


def test_such_a_curve_is_whole_from_its_far_end_too():
    outward, inward = long_curve(0.0, 6.0), long_curve(6.0, 0.0)
    assert inward["bifurcation_voltage"][inward["bifurcation_changes_stability"]][::-1] == pytest.approx(
        outward["bifurcation_voltage"][outward["bifurcation_changes_stability"]], abs=1e-6
    )


def test_the_summary_says_how_far_an_unfinished_search_has_come(monkeypatch):
    assert "searched_to_V" not in long_curve(0.0, 1.5).summary
    monkeypatch.setattr("slsim.solvers.continuation.beyond.STEPS_PER_UNKNOWN", 0)
    assert 1.5 < long_curve(0.0, 1.5).summary["searched_to_V"] < 6


def test_the_advice_for_a_sawtooth_finds_its_missing_folds():
    cut = sweep("9-4", sweep__method="continuation", sweep__stop_V=1.0)
    folds, advised = numbers(r"at least (\d+) more folds.*extend the range past (\S+) V", cut)
    found = sweep("9-4", sweep__method="continuation", sweep__stop_V=advised)["bifurcation_voltage"]
    assert (found < 1).sum() == cut.summary["folds"] + folds


def test_the_terminal_claims_nothing_of_other_branches_or_of_oscillations(cli):
    text = cli("iv-sweep", "13.3-2.7.toml", "--set=sweep.method=continuation").stdout
    assert "no stable stationary state found" in text
    assert "several stable stationary states" in text
    assert "stable state" not in text
