"""A quick slice of the campaign's check that summaries are true."""

import pytest

import slsim
from tests import verdicts
from tests.conftest import ROOT

CASES = {
    89: ("periodic", {"negative", "noise", "settled", "sine"}),
    91: ("stationary", {"current", "negative", "noise", "settled"}),
    111: ("moving wall", {"current", "wall"}),
    129: ("stationary", {"capacitance", "resistor", "settled"}),
    142: ("periodic", {"capacitance", "disorder", "resistor", "sine"}),
    161: ("pinned wall", {"current", "negative", "wall"}),
    193: ("periodic", {"noise", "resistor", "settled"}),
}


@pytest.mark.parametrize("seed", CASES)
def test_the_summary_of_a_seeded_device_is_true(seed):
    findings = verdicts.examine(*verdicts.draw(seed))
    assert (findings.motion, findings.features, findings.untold) == (*CASES[seed], False)


@pytest.mark.slow
def test_the_summary_of_chaos_is_true():
    changes = {"transient.samples": 2, "transient.until": "end"}
    findings = verdicts.examine(
        set(), slsim.load_config(ROOT / "configs" / "route-to-chaos.toml", "transient", changes)
    )
    assert findings.motion.startswith("chaotic")
    assert len(findings.deviations) >= 2
