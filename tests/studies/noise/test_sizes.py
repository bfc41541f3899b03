"""No result of a noisy run depends on the size of a block, a buffer or a record."""

import math

import numpy as np
import pytest

from slsim.config.schema.run_tables import Transient
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.stepping import integrator
from slsim.solvers.stepping.trajectory import Trajectory
from slsim.solvers.stochastic.brownian import LEVELS
from slsim.solvers.stochastic.trajectory import SPAN
from slsim.studies.transient import trace
from slsim.studies.transient.noise import probes, swings
from tests.from_config import job_of
from tests.runs.interrupting import small_pieces
from tests.studies.noise.noise_tools import chain, deviation, noisy, sampled, spikes_of

SMALL = {"superlattice.wells": 6, "superlattice.area_um2": 1e4, "noise.shot": True, "transient.voltage_V": 0.03}
OSCILLATING = {"superlattice.area_um2": 100, "noise.shot": True, "solver.rtol": 1e-4, "transient.samples": 2}
SINE = {"transient.ac_amplitude_V": 0.05, "transient.ac_frequency_MHz": 300}
SPIKE_KEYS = "spike_count", "spike_interval_mean_ns", "spike_interval_cv"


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
        trajectory.system.by_voltage, trajectory.system.by_current = 0.0, 1.0
        trajectory.start(0.0, np.ones(2))
    sampled(trajectory, np.array([3.0]))
    for times in ([1.0, 4.0], [5.0, 4.0]):
        with pytest.raises(ValueError, match="times of samples must rise"):
            sampled(trajectory, np.array(times))


@pytest.mark.parametrize("drive", [{}, SINE], ids=["constant", "sine through zero"])
def test_small_blocks_of_times_and_of_samples_change_no_number(monkeypatch, drive):
    run = SMALL | drive | {"transient.duration_ns": 70, "transient.samples": 150}
    usual = noisy("9-4", run)
    monkeypatch.setattr(trace, "_TIMES_AT_ONCE", 7)
    monkeypatch.setattr(integrator, "SAMPLE_VALUES", 1)
    small = noisy("9-4", run)
    assert (small.variables, small.summary) == (usual.variables, usual.summary)


def test_the_spikes_of_a_run_longer_than_its_records_are_all_counted():
    """The period is 24.11 ns. The fine record holds the last 32,768 ns."""
    summary = noisy("13.3-2.7", OSCILLATING, {"superlattice.area_um2": 1e4, "transient.duration_ns": 60_000}).summary
    assert summary["spike_count"] == pytest.approx((60_000 - summary["statistics_from_ns"]) / 24.11, abs=3)


@pytest.mark.parametrize("block", [130, 1000])
def test_the_spikes_do_not_depend_on_the_block_of_readings(monkeypatch, block):
    """The last one and a half cycles have 144 readings, so the smaller block has them thinned out."""
    run = OSCILLATING | {"transient.duration_ns": 800}
    usual = noisy("13.3-2.7", run).summary
    monkeypatch.setattr(swings, "BLOCK", block)
    small = noisy("13.3-2.7", run).summary
    assert [small[key] for key in SPIKE_KEYS] == pytest.approx(
        [usual[key] for key in SPIKE_KEYS], rel=0.05 if block < 200 else 1e-12
    )
    assert small["wave"] == usual["wave"] == "monopole"


def test_a_job_goes_on_bit_for_bit_from_a_snapshot_in_any_block(monkeypatch):
    monkeypatch.setattr(swings, "BLOCK", 300)
    whole = noisy("13.3-2.7", OSCILLATING, SINE, {"transient.duration_ns": 250})
    job, cuts = job_of("transient", whole.config), 0
    with small_pieces():
        while not job.done:
            snapshot, job, cuts = job.snapshot(), job_of("transient", whole.config), cuts + 1
            job.restore(snapshot)
            for _ in range(25):
                if not job.done:
                    job.advance(lambda: None)
    assert cuts > 5
    assert job.outcome().summary == whole.summary
    assert whole.summary["spike_count"] > 5


def test_rare_spikes_outlast_the_noise_that_is_thrown_away():
    """Most blocks have no spike, and their thousands of swings are not kept."""
    rng = np.random.default_rng(1)
    signal, starts = rng.normal(size=12 * swings.BLOCK), np.cumsum(rng.integers(35_000, 55_000, size=7))
    signal[starts[:, None] + np.arange(60)] += 40 * np.sin(np.arange(60) * np.pi / 60)
    spikes, probe = spikes_of(signal)
    assert spikes.number == 7
    assert spikes.interval.value == pytest.approx(np.diff(starts).mean(), rel=0.05)
    assert spikes_of(rng.normal(size=6 * swings.BLOCK))[1].swings.size <= 7 * swings.MOST_OF_NOISE
    assert len(probe.snapshot()["swings.readings"]) < 2 * swings.BLOCK


def test_readings_do_not_pile_up_when_bursts_miss_the_end_of_a_block():
    probe = swings.SwingProbe(0, 10**9, 1.0)
    for _ in range(20):
        numbers = probe.next_times(7001)
        probe.add(np.column_stack([numbers, np.sin(numbers / 99), np.full((numbers.size, 2), np.nan)]))
    assert len(probe.snapshot()["swings.readings"]) < 2 * swings.BLOCK


def test_a_cycle_much_longer_than_a_block_keeps_its_period(monkeypatch):
    monkeypatch.setattr(swings, "BLOCK", 512)
    spikes, probe = spikes_of(np.sin(2 * np.pi * np.arange(80_000) / 7777.7), since=10_000)
    assert (spikes.number, spikes.interval.value) == (9, pytest.approx(7777.7, rel=1e-4))
    assert len(probe.snapshot()["swings.readings"]) < 2 * 512


def test_merged_records_give_the_figures_of_the_whole_one(monkeypatch):
    run = SMALL | {"transient.duration_ns": 3000, "transient.samples": 2, "solver.rtol": 1e-4}
    whole = noisy("9-4", run).summary
    for name, size in (("MOST_INTERVALS", 5000), ("PROFILES", 700), ("MOST_GROUPS", 3)):
        monkeypatch.setattr(probes, name, size)
    merged = noisy("9-4", run)
    for name, ending in (("current_mean", "_A_cm2"), ("current_variance", "_A2_cm4"), ("fano_factor", "")):
        assert abs(deviation(merged.summary, name, whole[name + ending], ending)) < 2, name
    assert (merged.summary["variance_bandwidth_MHz"], merged.warnings) == (whole["variance_bandwidth_MHz"], ())
    variance = np.trapezoid(merged["current_spectral_density"], 1e6 * merged["spectrum_frequency"])
    assert variance == pytest.approx(whole["current_variance_A2_cm4"], rel=0.06)


def test_a_merged_record_shows_no_false_line(monkeypatch):
    """Its values are 5.75 ns apart, which turns the fourth harmonic of 41.5 MHz into a line at 8 MHz."""
    monkeypatch.setattr(probes, "MOST_INTERVALS", 8192)
    result = noisy("13.3-2.7", OSCILLATING, {"superlattice.area_um2": 1e6, "transient.duration_ns": 47_000})
    densities = result["current_spectral_density"][np.abs(result["spectrum_frequency"] - 9) < 4]
    assert densities.max() < 10 * np.median(densities)


def test_the_section_has_the_last_returns(monkeypatch):
    run = SMALL | SINE | {"transient.duration_ns": 70, "transient.samples": 2}
    usual = noisy("9-4", run)
    monkeypatch.setattr(probes, "SECTION_RETURNS", 3)
    assert noisy("9-4", run)["section_field"] == pytest.approx(usual["section_field"][-3:], rel=1e-9)
    assert len(usual["section_field"]) > 3


def test_a_long_run_plans_no_more_readings_than_a_short_one():
    tables = (Transient(voltage_V=1, duration_ns=end) for end in (1e6, 1e12))
    plans = (probes.plan_probes(Drive((0.0,), (1.0,)), table, 0.125, math.inf, -math.inf) for table in tables)
    sizes = [sum(probe.times.size for probe in plan.even.values()) for plan in plans]
    assert sizes[1] <= 1.01 * sizes[0] < 300_000


def test_a_time_below_the_deepest_bridge_changes_nothing():
    deepest = SPAN / 2**LEVELS
    early, plain = (sampled(chain([0.0], [1.0]), np.array(times)).states for times in ([deepest / 9, 1.0], [1.0]))
    assert abs(early[0, 0]) < 10 * math.sqrt(deepest)
    assert early[1] == plain[0]


def test_late_noise_is_not_early_noise_again():
    """After 2³² steps their number needs the counter's second word."""
    increments = []
    for start in (0.0, 2.0**30, 2.0**40):
        trajectory = chain([0.0], [1.0])
        trajectory.start(start, 0.0)
        increments.append(np.diff(sampled(trajectory, start + np.arange(2001) / 4).states[:, 0]))
    assert np.cov(increments) == pytest.approx(np.eye(3) / 4, abs=0.03)
