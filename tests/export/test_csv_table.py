"""The CSV of a single run holds its numbers exactly."""

import io
import json
from functools import cache

import numpy as np
import pytest

import slsim
from slsim.export import csv_table as table
from tests.plots.plot_tools import computed, short_continuation, short_sweep, short_transient, stored


def exported(cli, result):
    text = cli("export", stored(result)).stdout
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, dtype=None, encoding="utf-8")


@cache
def scanned_continuations():
    return slsim.scan("iv-sweep", short_continuation().config, {"scan.superlattice.wells": [5, 6]}, jobs=1)


@pytest.mark.parametrize("block", [1, 100, 2**16])
def test_a_transient_has_its_profiles_in_numbered_columns(cli, monkeypatch, block):
    monkeypatch.setattr(table, "_BLOCK_CELLS", block)
    result = short_transient(("transient.voltage_V", -0.4))
    rows = exported(cli, result)
    assert rows.dtype.names[:3] == ("time_ns", "voltage_V", "current_density_A_cm2")
    assert np.array_equal(rows["current_density_A_cm2"], result["current_density"])
    assert np.array_equal([rows[f"field_{barrier}_kV_cm"] for barrier in range(7)], result["field"].T)
    assert np.array_equal([rows[f"density_{well}_cm2"] for well in range(1, 7)], result["density"].T)


def test_coefficients_are_named_with_their_units(cli):
    result = computed(slsim.coeffs)
    rows = exported(cli, result)
    assert np.array_equal(rows["field_kV_cm"], result["field"])
    assert np.array_equal(rows["diffusivity_cm2_s"], result["diffusivity"])


def test_a_sweep_keeps_its_order_and_its_words(cli):
    rows = exported(cli, short_sweep())
    assert rows["direction"].tolist() == [1] * 5 + [-1] * 5
    assert set(rows["state"]) == {"stationary"}


def test_bifurcations_stand_in_the_rows_of_their_points(cli):
    result = short_continuation()
    rows = exported(cli, result)
    assert (
        rows["voltage_V"][rows["bifurcation_kind"] == "fold"].tolist() == result["bifurcation_voltage"].tolist() != []
    )


def test_a_merged_scan_has_the_keys_of_the_summary_as_headings(cli):
    config = short_transient().config
    changes = {"superlattice.area_um2": 1e4, "transient.duration_ns": 1, "scan.noise.shot": [False, True]}
    merged = slsim.scan("transient", config, changes, jobs=1)
    keys = {key for summary in merged["run_summary"] for key in json.loads(summary)}
    assert {"current_mean_A", "front_velocity_wells_per_ns", "current_low_frequency_noise_A2_cm4_Hz"} <= keys
    assert keys <= set(cli("export", stored(merged)).stdout.partition("\n")[0].split(","))


@pytest.mark.parametrize("block", [50, 2**16])
def test_a_scan_of_continuations_has_their_bifurcations(cli, monkeypatch, block):
    monkeypatch.setattr(table, "_BLOCK_CELLS", block)
    merged = scanned_continuations()
    rows = exported(cli, merged)
    voltages = merged["bifurcation_voltage"]
    assert np.isfinite(voltages).any(axis=1).all()
    assert rows["voltage_V"][rows["bifurcation_kind"] != ""].tolist() == voltages[np.isfinite(voltages)].tolist()
