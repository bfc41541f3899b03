import numpy as np
import pytest

from slsim.batch.grid import Grid, Shard
from slsim.errors import InputError


def grid_of(*shape):
    return Grid({f"table.key{number}": tuple(range(length)) for number, length in enumerate(shape)})


@pytest.mark.parametrize("shape", [(1,), (7,), (10, 10), (3, 4, 5)])
@pytest.mark.parametrize("count", [1, 2, 4, 7, 60, 100, 101])
def test_shards_hold_every_point_once_in_equal_numbers(shape, count):
    grid = grid_of(*shape)
    shares = [grid.chains(Shard(index, count)).ravel() for index in range(count)]
    assert sorted(np.concatenate(shares)) == list(range(grid.size))
    assert np.ptp([len(share) for share in shares]) <= 1


@pytest.mark.parametrize(("shape", "count"), [((20, 20), 4), ((100, 100), 10), ((16, 8, 24), 8), ((41, 30), 6)])
def test_shards_cost_the_same_whichever_axis_the_cost_follows(shape, count):
    grid = grid_of(*shape)
    for index, length in zip(np.indices(shape), shape, strict=True):
        for cost in (100.0 ** (index / length), 1 + 50 * (index == 2), 1 + 9 * (index % 2)):
            loads = [cost.ravel()[grid.chains(Shard(each, count))].sum() for each in range(count)]
            assert max(loads) < 1.05 * np.mean(loads)


def test_the_shares_never_change():
    """Tasks of one array may start on either side of an upgrade."""
    assert grid_of(3, 4).chains(Shard(1, 4)).ravel().tolist() == [1, 4, 11]


def test_points_are_grouped_by_device_whatever_the_order_of_the_axes():
    grid = Grid({"transient.voltage_V": (1, 2, 3), "contacts.doping_cm3": (1e17, 1e18), "solver.rtol": (1e-6, 1e-7)})
    groups = list(grid.by_device(np.arange(1, grid.size)))
    assert [{grid.changes(point)["contacts.doping_cm3"] for point in group} for group in groups] == [{1e17}, {1e18}]
    assert [len(group) for group in groups] == [5, 6]


def test_a_device_with_very_many_points_is_cut_into_groups_that_miss_none():
    grid = Grid({"contacts.doping_cm3": (1e17, 1e18), "noise.seed": tuple(range(1001))})
    groups = list(grid.by_device(np.arange(grid.size)))
    assert [len(group) for group in groups] == [500, 500, 1] * 2
    assert np.concatenate(groups).tolist() == list(range(grid.size))


@pytest.mark.parametrize("text", ["4/4", "1/0", "-1/4", "2", "/4", "a/b", "1.5/4"])
def test_a_bad_shard_is_refused_with_the_right_spelling(text):
    with pytest.raises(InputError, match="0/4"):
        Shard.parse(text)


@pytest.mark.parametrize("followed", range(3))
def test_a_shard_has_whole_chains_in_the_order_of_their_axis(followed):
    grid = Grid(grid_of(3, 4, 5).axes, f"table.key{followed}")
    chains = np.concatenate([grid.chains(Shard(index, 7)) for index in range(7)])
    assert sorted(chains.ravel()) == list(range(60))
    for axis, indices in enumerate(np.unravel_index(chains, grid.shape)):
        assert (np.diff(indices) == (axis == followed)).all()


@pytest.mark.parametrize(
    ("key", "values", "devices", "variants"),
    [
        ("noise.seed", (0, 1, 2), 1, 1),
        ("noise.voltage_rms_V", (0.0, 0.1, 0.2), 1, 2),
        ("noise.shot", (False, True), 1, 2),
        ("disorder.seed", (0, 1, 2), 3, 1),
        ("layers.well_width_nm.5", (9.0, 10.0), 2, 1),
        ("model.tunneling", ("published", "two-band"), 2, 2),
        ("contacts.kind", ("ohmic", "tunneling"), 2, 2),
    ],
)
def test_which_axes_change_the_device_and_which_the_compiled_code(key, values, devices, variants):
    grid = Grid({"transient.voltage_V": (0.0, 1.0), key: values})
    assert len(list(grid.by_device(np.arange(grid.size)))) == devices
    assert len({grid.code_variant(point) for point in range(grid.size)}) == variants
