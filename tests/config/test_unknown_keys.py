"""An unknown key is told what slsim lacks, or a key of its own quantity, and never one of another."""

import pytest

from tests.config.config_tools import TEXT, refusal


@pytest.mark.parametrize(
    ("key", "lacking"),
    [
        ("circuit.series_inductance_nH", "inductance"),
        ("circuit.L_uH", "inductance"),
        ("circuit.parallel_resistance_ohm", "leakage"),
        ("superlattice.magnetic_field_T", "magnetic field"),
        ("transient.B_T", "magnetic field"),
        ("magnet.current_A", "magnetic field"),
        ("superlattice.illumination_W_cm2", "illumination"),
        ("transient.laser_power_mW", "illumination"),
        ("light.on", "illumination"),
        ("materials.strain_percent", "strain"),
        ("materials.hole_mass", "holes"),
        ("scan.circuit.inductance_nH", "inductance"),
    ],
)
def test_physics_that_slsim_lacks_is_named(key, lacking):
    table, _, name = key.partition(".")
    texts = [refusal(f"{key}=1")]
    if f"[{table}]" not in TEXT:
        texts.append(refusal(text=f'{TEXT}\n[{table}]\n"{name}" = 1\n'))
    for text in texts:
        assert f"slsim has no {lacking}" in text
        assert "Did you mean" not in text


@pytest.mark.parametrize(
    "key",
    [
        "circuit.series_capacitance_pF",
        "circuit.series_reactance",
        "circuit.series_resistance_source_V",
        "superlattice.well_depth_meV",
        "superlattice.well_depth",
        "superlattice.barrier_height_nm",
        "sweep.step_ns",
        "sweep.stop_K",
        "transient.t_ns",
        "transient.ac_power_mW",
        "noise.current_rms_A",
        "contacts.resistivity",
    ],
)
def test_no_key_of_another_quantity_is_suggested(key):
    suggested = refusal(f"{key}=1").partition("Did you mean ")[2].partition("?")[0]
    assert suggested in {
        "circuit.series_capacitance_pF": ("", "parallel_capacitance_pF"),
        "superlattice.well_depth_meV": ("", "materials.well_gap_eV"),
        "superlattice.barrier_height_nm": ("barrier_width_nm",),
        "noise.current_rms_A": ("", "measurement.current_offset_A"),
    }.get(key, ("",))


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("circuit.serie_resistance_ohm", "series_resistance_ohm"),
        ("circuit.series_resistence", "series_resistance_ohm"),
        ("circuit.resistance_kOhm", "series_resistance_ohm"),
        ("superlattice.barrier_thickness_nm", "barrier_width_nm"),
        ("superlattice.wellwidth", "well_width_nm"),
        ("superlattice.temprature_k", "temperature_K"),
        ("superlattice.temp_C", "temperature_K"),
        ("superlattice.gamma_meV", "broadening_meV"),
        ("materials.barrier_hight_eV", "barrier_height_eV"),
        ("transient.bias_mV", "voltage_V"),
        ("disorder.dopping_percent", "doping_percent"),
        ("sweep.directon", "direction"),
    ],
)
def test_a_slip_of_the_pen_still_gets_its_key(key, meant):
    assert f"Did you mean {meant}" in refusal(f"{key}=1")
