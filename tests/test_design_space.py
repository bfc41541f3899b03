"""A quick slice of the campaign in campaign.py, on short lattices."""

import pytest

from tests.campaign import AGREEMENT, LEAST_SOLVED
from tests.design_space import CONTACTS, MODELS, can_be_refined, refined_difference, run_case

SEEDS = range(1000, 1040)


@pytest.mark.filterwarnings("error")
def test_nearly_every_device_is_solved_and_the_rest_are_refused_by_name():
    solved = []
    for seed in SEEDS:
        print(f"seed {seed}")  # shown if this one fails
        result = run_case(seed, most_wells=8)
        if isinstance(result, str):
            continue
        if can_be_refined(result):
            assert refined_difference(result) < AGREEMENT
        if result.status == "complete":
            solved.append(result)
    assert len(solved) >= LEAST_SOLVED * len(SEEDS)
    assert {result.config.model.kind for result in solved} == set(MODELS)
    assert {result.config.contacts.kind for result in solved} == set(CONTACTS)
    assert {result.config.sweep.method for result in solved if result.command == "iv-sweep"} == {
        "relax",
        "quasi-static",
        "continuation",
    }
    assert {result.config.model.tunneling for result in solved} == {"published", "bardeen", "two-band"}
    assert any("well_width" in result for result in solved)
    assert any(result.command == "transient" for result in solved)
