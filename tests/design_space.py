"""Seeded devices and drives from the whole design space, and what must hold for each of them."""

import time

import numpy as np
import pytest
import tomli_w

import slsim
from slsim.config import parse_document, resolve
from slsim.models.setup import set_up
from slsim.physics import units
from slsim.physics.build import build_device
from slsim.runs.job import run_in_memory
from slsim.studies.device.field_range import interesting_field
from tests.from_config import job_of

MODELS = ("drift-diffusion", "drift", "narrow-line", "local-field", "microscopic")
CONTACTS = ("tunneling", "ohmic", "fixed-density")
RUNS = ("dc", "sine", "waveform", "current", "resistor", "sweep", "continuation")
MATERIALS = (
    {},
    {"well": "GaAs", "barrier": "AlAs"},
    {"well": "GaAs", "barrier": "Al0.45Ga0.55As"},
    {"well": "GaAs", "barrier": "Al0.3Ga0.7As"},
    {"well": "InGaAs", "barrier": "InAlAs"},
)
LIT = 0.2
"""The share of the cases that are under radiation."""
LIMIT = "outside the model"
NO_CURVE = ("too many to follow", "an empty well blocks")


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_device(rng, most_wells):
    model = str(rng.choice(MODELS))
    return {
        "superlattice": {
            "wells": int(log_uniform(rng, 1, most_wells + 1)),
            "well_width_nm": rng.uniform(4, 25),
            "barrier_width_nm": rng.uniform(1.5, 12),
            "doping_cm2": log_uniform(rng, 1e9, 1e12),
            "broadening_meV": log_uniform(rng, 0.5, 20),
            "temperature_K": [0.0, log_uniform(rng, 1, 77), rng.uniform(77, 350)][rng.integers(3)],
            "area_um2": 1e4,
        },
        "materials": MATERIALS[rng.integers(len(MATERIALS))],
        "contacts": {
            "kind": "tunneling" if model == "microscopic" else str(rng.choice(CONTACTS, p=(0.5, 0.3, 0.2))),
            "emitter_doping_cm3": log_uniform(rng, 1e15, 1e19),
            "collector_doping_cm3": log_uniform(rng, 1e15, 1e19),
        },
        "model": {"kind": model, "tunneling": str(rng.choice(("published", "bardeen")))},
    }


def make_real(rng, tables):
    """Gives some devices two-band layers, a modified well or growth disorder."""
    lattice = tables["superlattice"]
    if rng.random() < 1 / 3:
        tables["model"]["tunneling"] = "two-band"
        tables["materials"] = tables["materials"] or {"well_gap_eV": 1.519, "barrier_gap_eV": 3.099}
    if rng.random() < 1 / 5:
        well = str(rng.integers(lattice["wells"]) + 1)
        tables["layers"] = {
            "well_width_nm": {well: lattice["well_width_nm"] * rng.uniform(0.85, 1.15)},
            "doping_cm2": {well: lattice["doping_cm2"] * log_uniform(rng, 0.5, 2)},
        }
    if rng.random() < 1 / 4:
        tables["disorder"] = {
            "well_width_nm": log_uniform(rng, 0.01, 0.3),
            "barrier_width_nm": log_uniform(rng, 0.01, 0.15),
            "doping_percent": rng.uniform(0, 10),
            "seed": int(rng.integers(10**6)),
        }


def draw_case(seed, most_wells=200):
    """The command and its config. Contacts and drives are sized by the device's own current, field and time."""
    rng = np.random.default_rng(seed)
    tables = draw_device(rng, most_wells)
    kind, wells = tables["contacts"]["kind"], tables["superlattice"]["wells"]
    if kind != "tunneling":
        tables["contacts"] = {"kind": "fixed-density", "excess": rng.uniform(-0.5, 1)}
    run = str(rng.choice(RUNS))
    if run == "continuation":  # its cost grows as the square of the wells
        wells = tables["superlattice"]["wells"] = 1 + (wells - 1) % 30
    if run == "sweep":  # so does that of a quasi-static sweep, which visits every tooth
        wells = tables["superlattice"]["wells"] = 1 + (wells - 1) % 60
    make_real(rng.spawn(1)[0], tables)
    config = configure("coeffs", {name: table for name, table in tables.items() if name not in ("layers", "disorder")})
    device = build_device(config)
    second = interesting_field(set_up(config)) / 1.4
    field = rng.choice((-1, 1)) * second * rng.uniform(0, rng.choice((1.0, 2.4)))
    volts = float(field * wells * device.period / units.VOLT)
    drift = slsim.coeffs(
        config, {"coeffs.start_kV_cm": 0, "coeffs.stop_kV_cm": second / 2 / units.KV_PER_CM, "coeffs.points": 60}
    )
    peak = drift["drift_current"].argmax()
    current, peak_field = float(drift["drift_current"][peak]), float(drift["field"][peak])
    if kind == "ohmic":
        tables["contacts"] = {
            "kind": "ohmic",
            "conductivity_S_m": log_uniform(rng, 0.05, 20) * current / peak_field / 10,
        }
    charge = device.permittivity * peak_field * units.KV_PER_CM + wells * device.doping
    duration = float(log_uniform(rng, 1, 50) * charge / (current * units.A_PER_CM2))
    if run == "resistor" or (run in ("sweep", "continuation") and rng.random() < 0.25):
        tables["circuit"] = {"series_resistance_ohm": log_uniform(rng, 1e-3, 1) * abs(volts) / (current * 1e-4)}
    laboratory = np.random.default_rng([seed, 3])
    if laboratory.random() < 0.3:  # from a tenth to thirty times the device's own
        own_pF = 1.1e3 / (wells * device.period)  # of 1e4 µm², with a permittivity of 12.5
        tables.setdefault("circuit", {})["parallel_capacitance_pF"] = own_pF * log_uniform(laboratory, 0.1, 30)
    extras = np.random.default_rng([seed, 30])
    if extras.random() < LIT:  # a photon of one to six half-widths, and α up to 3
        photon_meV = min(tables["superlattice"]["broadening_meV"] * extras.uniform(1, 6), 15.0)
        amplitude = extras.uniform(0, 3) * photon_meV / device.period / units.KV_PER_CM
        tables["radiation"] = {"frequency_THz": photon_meV / 4.136, "field_kV_cm": amplitude}
    if run in ("sweep", "continuation"):
        return "iv-sweep", configure("iv-sweep", tables | {"sweep": draw_sweep(laboratory, run, volts, duration)})
    drive = {
        "sine": {
            "voltage_V": volts,
            "ac_amplitude_V": abs(volts) * log_uniform(rng, 0.02, 1.5),
            "ac_frequency_MHz": min(rng.uniform(1, 20) * 1e3 / duration, 1e7),
        },
        "waveform": {
            "waveform_ns_V": [
                [0, 0],
                [duration / 3, volts],
                [duration / 2, volts],
                [duration / 2, volts * rng.uniform(-1, 1)],
            ]
        },
        "current": {"current_A_cm2": float(np.sign(volts)) * current * rng.uniform(0, 1.2)},
    }.get(run, {"voltage_V": volts})
    if extras.random() < 0.2 and wells > 1:
        drive |= {"until": "switched", "switch_field_kV_cm": float(field * extras.uniform(0.7, 1.3) / units.KV_PER_CM)}
    return "transient", configure(
        "transient", tables | {"transient": {"duration_ns": duration, "samples": 101, **drive}}
    )


def draw_sweep(rng, run, volts, duration):
    table = {"stop_V": volts} if rng.random() < 0.7 else {"through_V": [0.0, volts, -volts * rng.uniform(-0.5, 1)]}
    if rng.random() < 0.4:
        table["probe_MHz"] = [0.0, min(1e3 / duration, 1e7)]
    if run == "continuation":
        return table | {"method": "continuation"}
    return table | {"step_V": volts / 5, "method": str(rng.choice(("relax", "quasi-static")))}


def configure(command, tables):
    return resolve(parse_document(tomli_w.dumps(tables)), command)


def compute(command, config, seconds):
    end = time.process_time() + seconds

    def poll():
        if time.process_time() > end:
            raise TimeoutError(f"not done after {seconds} s")

    return run_in_memory(job_of(command, config), poll)


def period_lengths(result, way):
    """The drops between the centres of the wells in a unit field, for barriers 1 to N. `way` is −1 for the mirror."""
    lattice, device = result.config.superlattice, build_device(result.config)
    wells = result.get("well_width", np.full(lattice.wells, lattice.well_width_nm))[::way]
    barriers = result.get("barrier_width", np.full(lattice.wells + 1, lattice.barrier_width_nm))[::way]

    def drop(well, barrier):
        return well / device.well_permittivity + barrier / device.barrier_permittivity

    nominal = lattice.well_width_nm, lattice.barrier_width_nm
    return drop((wells + np.append(wells[1:], wells[-1])) / 2, barriers[1:]) * sum(nominal) / drop(*nominal)


def bias_error(result):
    """The error of the bias condition, from the stored profiles alone, over the largest voltage."""
    config, device = result.config, build_device(result.config)
    voltage = result["device_voltage" if "device_voltage" in result.variables else "voltage"]
    field = result["field"] * units.KV_PER_CM
    if config.model.kind == "microscopic":
        bending = result["emitter_drop"] + result["collector_drop"]
        total = result["barrier_drop"].sum(axis=1) + result["well_drop"].sum(axis=1) + result["polarity"] * bending
        errors = [total + device.emitter_fermi - device.collector_fermi - voltage * units.VOLT]
    else:  # the mirrored device leaves out barrier N, not 0
        errors = [field[:, ::way][:, 1:] @ period_lengths(result, way) - voltage * units.VOLT for way in (1, -1)]
    errors = np.abs(errors).min(axis=0)
    if {"state", "device_voltage"} <= set(result.variables):  # while it oscillates, that is a mean
        errors = errors * (result["state"] == "stationary")
    return np.nanmax(errors) / (np.nanmax(np.abs(voltage)) * units.VOLT + device.half_widths[0])


def check(result):
    """Raises AssertionError for what no result may have."""
    good = np.ones(len(result["voltage"]), bool)
    if "state" in result.variables:
        good = result["state"] != "failed"
        assert good.all() or LIMIT in " ".join(result.warnings), result.warnings
        assert "unsettled" not in result["state"], "unsettled points"
    if "stable" in result.variables:
        assert result.status == "complete", result.warnings
        changes = np.flatnonzero(np.diff(result["stable"]) & (np.diff(result["segment"]) == 0))
        for change in changes:
            gaps = np.abs(result["voltage"][change : change + 2, None] - result["bifurcation_voltage"])
            assert (gaps < 1e-7).any(), "stability changes away from a bifurcation"
    if not good.any():
        return
    for name in ("voltage", "current_density", "field", "density"):
        assert np.isfinite(result[name][good]).all(), f"{name} is not finite"
    if result.command == "iv-sweep":
        at_rest = result["state"] == "stationary" if "state" in result.variables else result["growing_modes"] >= 0
        for name in {"differential_conductance", "admittance_real", "admittance_imag"} & set(result):
            assert not np.isnan(result[name][at_rest]).any(), f"{name} is missing at rest"
    lowest = result["density"][good].min() / result.config.superlattice.doping_cm2
    assert lowest >= 0, f"a density is {lowest:.2g} of the doping"
    if result.summary.get("state") == "switched":
        offsets = (result["field"][:, 1:-1] - result.summary["switch_field_kV_cm"]) / np.abs(result["field"]).max()
        watched = offsets[result["time"] >= result["time"][-1] - result.summary["switching_time_ns"]]
        assert (watched[:-1] * watched[0] > 0).all(), "a barrier has crossed before the end"
        assert (watched[-1] * np.sign(watched[0])).min() < 1e-4, "no barrier has crossed"
    assert bias_error(result) < 1e-9, f"the bias is off by {bias_error(result):.2g}"


def run_case(seed, most_wells=200, seconds=1800):
    """The result, or the message of a refusal that names its reason."""
    try:
        command, config = draw_case(seed, most_wells)
    except slsim.InputError as error:
        return named_limit(error)
    try:
        result = compute(command, config, seconds)
    except slsim.InputError as error:
        return named_limit(error)
    except slsim.SlsimError as error:
        if command == "transient":  # it must be the solution that leaves the model, and not a poor step
            with pytest.raises(type(error), match=LIMIT):
                compute(command, refined(command, config), seconds)
        return named_limit(error)
    check(result)
    return result


def named_limit(error):
    if not any(reason in str(error) for reason in (LIMIT, *NO_CURVE)):
        raise error
    return str(error)


def refined(command, config):
    return slsim.load_config(config, command, {"solver.rtol": config.solver.rtol / 100})


def refined_difference(result, seconds=3600):
    """The largest change of a stored current at a hundredth of the tolerance, over the largest current."""
    finer = compute(result.command, refined(result.command, result.config), seconds)
    if "state" in result.variables:
        assert (result["state"] == finer["state"]).all(), "the states differ at a smaller tolerance"
    difference = np.abs(result["current_density"] - finer["current_density"])
    return float(np.nanmax(difference) / np.nanmax(np.abs(finer["current_density"])))


def can_be_refined(result):
    is_whole = "stable" not in result.variables and "switching_time_ns" not in result.summary
    return is_whole and np.isfinite(result["current_density"]).any()
