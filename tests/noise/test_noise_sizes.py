"""No result of a noisy run depends on the size of a block, a buffer or a record."""

import numpy as np
import pytest
from noise_tools import chain, noisy, sampled

from slsim.solvers.stepping import Trajectory

SMALL = {"superlattice.wells": 6, "superlattice.area_um2": 1e4, "noise.shot": True, "transient.voltage_V": 0.03}


def test_a_trace_of_more_than_one_block_of_times_is_the_same_path():
    dense, sparse = (
        noisy("9-4", SMALL, {"transient.duration_ns": 2000, "transient.samples": count}) for count in (20_001, 10_001)
    )
    assert np.array_equal(dense["field"][::2], sparse["field"])
    pair_means = dense["current_density"][1:].reshape(-1, 2).mean(axis=1)
    assert pair_means == pytest.approx(sparse["current_density"][1:], rel=1e-9)
    assert dense.summary == sparse.summary


@pytest.mark.parametrize("has_noise", [True, False])
def test_a_trajectory_refuses_a_sample_that_it_has_passed(has_noise):
    trajectory = chain([1.0, 2.0], [1.0, 1.0], start=1.0)
    if not has_noise:
        trajectory = Trajectory(trajectory.equations, 1e-6)
        trajectory.system.fixed_current = True
        trajectory.start(0.0, np.ones(2))
    sampled(trajectory, np.array([3.0]))
    for times in ([1.0, 4.0], [5.0, 4.0]):
        with pytest.raises(ValueError, match="times of samples must rise"):
            sampled(trajectory, np.array(times))
