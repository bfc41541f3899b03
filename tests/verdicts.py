"""Seeded devices under random combinations of features, and whether what their summaries say is true.

Each summary is held against a plain analysis of a long stored trace, and against the same run asked for in other ways.
"""

from dataclasses import dataclass, field

import numpy as np

import slsim
from tests import plain_analysis as plain
from tests.design_space import configure, log_uniform
from tests.from_config import job_of
from tests.plain_analysis import carried_on

CHANCES = {
    "noise": 0.3,
    "disorder": 0.2,
    "resistor": 0.25,
    "current": 0.08,
    "wall": 0.15,
    "sine": 0.3,
    "chaos": 0.2,
    "negative": 0.3,
    "settled": 0.5,
}
MODELS = {"drift-diffusion": 0.76, "drift": 0.1, "narrow-line": 0.1, "local-field": 0.04}
SAMPLES_PER_PERIOD = 2000
CURRENTS = [f"current_{name}_A_cm2" for name in ("mean", "min", "max")]
ERRORS = 5
"""A figure is wrong if it is off by so many of its errors. How often it is off by one or two is counted."""


@dataclass
class Findings:
    features: set
    motion: str = ""
    untold: bool = False
    """Whether one of the runs said that it could not tell."""
    deviations: list = field(default_factory=list)
    """The name of each figure that has an error, and how many errors it was off by."""

    def agree(self, name, first, second):
        """Each is a value and its error."""
        deviation = abs(first[0] - second[0]) / np.hypot(first[1], second[1])
        self.deviations.append((name, deviation))
        assert deviation < ERRORS, f"{name}: {first} against {second}"


def draw(seed, most_wells=45):
    """The features, and a transient on the first plateau, where devices oscillate, lock and turn chaotic."""
    rng = np.random.default_rng([seed, 1])
    features = {name for name, chance in CHANCES.items() if rng.random() < chance}
    if features & {"current", "wall"}:
        features = features - {"resistor", "sine", "chaos"} | {"current"}
    tables, (peak, valley, second) = draw_device(rng, features, most_wells)
    lattice, sign = tables["superlattice"], -1 if "negative" in features else 1
    length_cm = lattice["wells"] * (lattice["well_width_nm"] + lattice["barrier_width_nm"]) * 1e-7
    volts = 1e3 * rng.uniform(1.1 * peak["field_kV_cm"], 0.6 * second["field_kV_cm"]) * length_cm
    transit_ns = length_cm / peak["velocity_cm_s"] * 1e9
    run = tables["transient"] = {"duration_ns": 200 * transit_ns, "samples": 2}
    if "current" in features:
        lowest, highest = valley["current_A_cm2"], min(peak["current_A_cm2"], second["current_A_cm2"])
        run["current_A_cm2"] = sign * (lowest + rng.uniform(0.02, 0.95) * (highest - lowest))
    else:
        run["voltage_V"] = sign * volts
    if "wall" in features:
        run |= {"initial": "domains", "duration_ns": transit_ns * log_uniform(rng, 0.1, 100)}
    if "resistor" in features:
        ohms = log_uniform(rng, 0.01, 0.3) * volts / (peak["current_A_cm2"] * 1e-4)
        tables["circuit"] = {"series_resistance_ohm": ohms}
    if (
        features & {"resistor", "current"}
        and "wall" not in features
        and (own := np.random.default_rng([seed, 3])).random() < 0.6
    ):
        features.add("capacitance")
        device_pF = 1.1e-4 / length_cm  # with a permittivity of 12.5
        tables.setdefault("circuit", {})["parallel_capacitance_pF"] = device_pF * log_uniform(own, 0.1, 10)
    if "disorder" in features:
        tables["disorder"] = {"doping_percent": rng.uniform(0.5, 5), "barrier_width_nm": 0.01, "seed": seed}
    if features & {"sine", "chaos"}:
        run |= draw_sine(rng, configure("transient", tables), 1e3 / transit_ns, 40 if "chaos" in features else 0)
    run["until"] = "settled" if "settled" in features else "end"
    return features, configure("transient", tables)


def draw_device(rng, features, most_wells):
    """The tables of a device, and the first peak, the valley and the second peak of its drift current."""
    model = str(rng.choice(list(MODELS), p=list(MODELS.values())))
    if features & {"chaos", "disorder"} and model == "local-field":  # these would take many minutes
        model = "drift-diffusion"
    lattice = {
        "wells": int(rng.integers(15, most_wells + 1)),
        "well_width_nm": rng.uniform(8, 14),
        "barrier_width_nm": rng.uniform(2.5, 4.5),
        "doping_cm2": log_uniform(rng, 1.5e10, 2e11 if "wall" in features else 8e10),
        "broadening_meV": rng.uniform(4, 9),
        "temperature_K": float(rng.choice((0, 5, 77))),
        "area_um2": 1e4,
    }
    tables = {"superlattice": lattice, "model": {"kind": model}}
    found = slsim.coeffs(configure("coeffs", tables), {"coeffs.points": 3}).summary
    if not found["valleys"] or len(found["peaks"]) < 2:
        return draw_device(rng, features, most_wells)
    peak = found["peaks"][0]
    tables["contacts"] = {"doping_cm3": log_uniform(rng, 2e16, 2e18)}
    if rng.random() < 0.6 or "chaos" in features:
        conductivity = log_uniform(rng, 0.15, 1.5) * peak["current_A_cm2"] / peak["field_kV_cm"] / 10
        tables["contacts"] = {"kind": "ohmic", "conductivity_S_m": conductivity}
    return tables, (peak, found["valleys"][0], found["peaks"][1])


def draw_sine(rng, config, idle_MHz, tries_for_chaos):
    """A sine near the device's own frequency. With tries, the first under which a short run looks chaotic."""
    free = rerun(config, transient__until="settled")
    own_MHz = free.summary["frequency_MHz"]
    for _ in range(1 + tries_for_chaos * bool(own_MHz)):
        frequency = (own_MHz or idle_MHz) * rng.uniform(0.5, 2.5)
        amplitude = abs(config.transient.voltage_V) * log_uniform(rng, 0.02 if tries_for_chaos else 0.005, 0.15)
        sine = {"ac_amplitude_V": amplitude, "ac_frequency_MHz": frequency, "ac_phase_deg": rng.uniform(0, 360)}
        if tries_for_chaos:
            changes = {f"transient__{key}": value for key, value in (sine | {"lyapunov": True}).items()}
            short = carried_on(free, 60e3 / frequency, 2, **changes).summary
            if short["lyapunov_per_ns"] > 2 * short["lyapunov_error_per_ns"]:
                break
    return sine | {"duration_ns": 300e3 / frequency}


def rerun(config, **changes):
    return slsim.transient(config, {key.replace("__", "."): value for key, value in changes.items()})


def examine(features, config):
    """Raises AssertionError for a summary that is wrong."""
    result = rerun(config, transient__lyapunov=True)
    findings = Findings(features, result.summary["motion"])
    check_samples_and_cut(result)
    if "wall" in features:
        check_wall(result, findings)
    elif result.summary["motion"] == "unknown":
        assert result.summary["motion_unknown_because"]
        findings.untold = True
    else:
        if result.summary["state"] == "unsettled":  # the orbit comes after the end
            result = carried_on(result, 100 * config.transient.duration_ns, 2, transient__until="settled")
        CHECKS[result.summary["motion"]](result, findings)
        check_other_ways_of_asking(result, findings)
        if "noise" in features and result.summary["motion"] in ("stationary", "periodic"):
            check_noise(result, findings)
    return findings


def check_samples_and_cut(result):
    """With other samples, and handed to a new job halfway, the run has the very same summary."""
    config = slsim.load_config(result.config, "transient", {"transient.samples": 37})
    job, is_cut = job_of("transient", config), False
    while not job.done:
        job.advance(lambda: None)
        if not (is_cut or job.done) and job.progress * config.transient.duration_ns > result["time"][-1] / 2:
            snapshot, job, is_cut = job.snapshot(), job_of("transient", config), True
            job.restore(snapshot)
    assert job.outcome().summary == result.summary, "the samples or a cut change the summary"


def check_rest(result, findings):
    summary = result.summary
    trace = carried_on(result, 20 / -summary["lyapunov_per_ns"], 201)
    assert np.abs(trace["field"] - result["field"][-1]).max() < 0.01 * np.abs(result["field"][-1]).max(), "it moves on"
    assert np.isclose(trace["current_density"][-1], summary["current_mean_A_cm2"], rtol=1e-4), "another current"


def check_orbit(result, findings):
    summary, cycles = result.summary, result.summary["period_multiplicity"]
    count = SAMPLES_PER_PERIOD * min(cycles, 8)
    trace = carried_on(result, 4 * summary["period_ns"], 4 * count + 1, solver__rtol=1e-8)
    fields, currents = trace["field"][count:], trace["current_density"][-count:]
    assert plain.misses(fields)[count] < 0.02, "the trace does not repeat after the period"
    assert plain.repeats_after(fields, 1e-4) in (None, count), "the trace has a shorter period"
    expected, swing = [currents.mean(), currents.min(), currents.max()], np.ptp(currents)
    found = [summary[key] for key in CURRENTS]
    assert np.allclose(found, expected, rtol=5e-4, atol=0.01 * swing), f"currents {found} against {expected}"
    assert np.isclose(result["power_spectrum"].sum(), currents.var(), rtol=0.01, atol=1e-12), "the spectrum's power"
    section = np.unique(result["section_field"], axis=0)
    assert len(section) == min(cycles, 256), f"{len(section)} returns for {cycles} cycles"
    for point in section:
        nearest = np.abs(fields - point).max(axis=1).min()
        assert nearest < np.abs(np.diff(fields, axis=0)).max() + 0.01 * np.ptp(fields, axis=0).max(), "a stray return"
    if result.config.disorder is None:
        allowed = {plain.wave(trace, weakest, 3) for weakest in (0.045, 0.055)}
        assert summary["wave"] in allowed, f"{summary['wave']} against {allowed}"
    bound = 3 * summary["lyapunov_error_per_ns"]
    assert summary["lyapunov_per_ns"] < bound, "an orbit with a positive exponent"
    assert result.config.transient.ac_amplitude_V or summary["lyapunov_per_ns"] > -bound, "no exponent is zero"


def check_aperiodic(result, findings):
    summary, table = result.summary, result.config.transient
    strongest = result["spectrum_frequency"][result["power_spectrum"].argmax()]
    cycle = 1e3 / (table.ac_frequency_MHz if table.ac_amplitude_V else strongest)
    trace = carried_on(result, 1000 * cycle, 50_001)
    if trace.summary["motion"] == "periodic" and summary["motion"] == "chaotic":
        findings.motion = "chaotic for a while"
        return
    assert plain.repeats_after(trace["field"][-10_000:], 1e-4) is None, "the trace has a period"
    currents = trace["current_density"]
    stated = summary["current_mean_A_cm2"], summary["current_mean_error_A_cm2"]
    findings.agree(f"mean of {summary['motion']} motion", stated, plain.mean_and_error(currents))
    stated = summary["lyapunov_per_ns"], summary["lyapunov_error_per_ns"]
    measured = plain.divergence(result, 4 * cycle, 100)
    findings.agree(f"exponent of {summary['motion']} motion", stated, measured)
    assert (measured[0] * 400 * cycle > 5) <= (summary["motion"] == "chaotic"), "neighbours part on a torus"


CHECKS = {
    "stationary": check_rest,
    "periodic": check_orbit,
    "quasi-periodic": check_aperiodic,
    "chaotic": check_aperiodic,
}


def check_other_ways_of_asking(result, findings):
    """They go on from the end, since the way there may be chaotic and lead to another attractor."""
    first, duration = result.summary, result.config.transient.duration_ns
    if first["motion"] == "periodic":
        duration = 10 * first["period_ns"]
    ways = {
        "duration": carried_on(result, 1.37 * duration, 2),
        "until": carried_on(result, 3 * duration, 2, transient__until="settled"),
        "tolerance": carried_on(result, duration, 2, solver__rtol=3e-8),
        "exponents": carried_on(result, duration, 2, transient__lyapunov_count=6),
    }
    for way, other in ways.items():
        second = other.summary
        if second["motion"] == "unknown":
            findings.untold = True
        elif {first["motion"], second["motion"]} == {"chaotic", "periodic"} and first["motion"] == "chaotic":
            findings.motion = "chaotic for a while"
        else:
            compare(way, first, second, findings)


def compare(way, first, second, findings):
    for key in ("motion", "wave", "period_multiplicity"):
        assert first.get(key) == second.get(key), f"{way} changes {key}: {first.get(key)} to {second.get(key)}"
    exponents = [(each["lyapunov_per_ns"], each["lyapunov_error_per_ns"]) for each in (first, second)]
    findings.agree(f"exponent of {first['motion']} motion", *exponents)
    if first["motion"] == "quasi-periodic" and first["winding_number"] is not None:
        assert abs(first["winding_number"] - second["winding_number"]) < 0.01, f"{way} changes the winding number"
    if first["state"] == "aperiodic":
        for name in ("mean", "min", "max"):
            currents = [
                (each[f"current_{name}_A_cm2"], each[f"current_{name}_error_A_cm2"]) for each in (first, second)
            ]
            findings.agree(f"{name} of {first['motion']} motion", *currents)
        return
    largest = max(abs(first[key]) for key in CURRENTS)
    for key in (*CURRENTS, "frequency_MHz", "winding_number"):
        values = [each[key] or 0.0 for each in (first, second)]
        assert np.isclose(*values, rtol=1e-3, atol=1e-3 * largest * (key in CURRENTS)), f"{way} changes {key}: {values}"


def check_wall(result, findings):
    config, velocity = result.config, result.summary["front_velocity_wells_per_ns"]
    duration = config.transient.duration_ns
    for changes in ({"transient__duration_ns": duration / 7}, {"solver__rtol": 1e-4}, {"transient__until": "settled"}):
        assert rerun(config, **changes).summary["front_velocity_wells_per_ns"] == velocity, f"{changes} changes it"
    findings.motion = "moving wall" if velocity else "pinned wall"
    if velocity is None:
        assert any("before its velocity can be told" in warning for warning in result.warnings)
        findings.motion, findings.untold = "unknown", True
        return
    # Among equal layers, a longer lattice shows the same wall for longer.
    wells = config.superlattice.wells if config.disorder else 200
    time = wells / 4 / abs(velocity) if velocity else duration
    run = {"transient__until": "end", "transient__samples": 4001, "transient__duration_ns": time}
    times, places = plain.wall_positions(rerun(config, superlattice__wells=wells, **run))
    hops = np.flatnonzero(np.diff(places)) + 1
    if not velocity:
        assert config.disorder or hops.size <= 2, "a pinned wall hops"
    elif hops.size > 8:
        hops = hops[hops.size // 2 : -2]
        measured = (places[hops[-1]] - places[hops[0]]) / (times[hops[-1]] - times[hops[0]])
        assert np.isclose(velocity, measured, rtol=0.3 if config.disorder else 0.01), f"{velocity} against {measured}"
    else:
        assert config.disorder or hops.size, "a moving wall does not hop"


def check_noise(quiet, findings):
    """Weak shot noise on a state at rest or an orbit."""
    summary, table = quiet.summary, quiet.config.transient
    scale = summary.get("period_ns") or 1 / -summary["lyapunov_per_ns"]
    ohms = quiet.config.circuit.series_resistance_ohm / 100  # for the larger area
    noise = {"noise__shot": True, "transient__lyapunov": False, "superlattice__area_um2": 1e6}
    picofarads = quiet.config.circuit.parallel_capacitance_pF * 100
    noise |= {"circuit__series_resistance_ohm": ohms, "circuit__parallel_capacitance_pF": picofarads}
    duration = (40 if summary["motion"] == "periodic" else 400) * scale
    short, again = (carried_on(quiet, duration, samples, **noise) for samples in (2, 20_001))
    assert short.summary == again.summary, "the samples change the statistics"
    other = carried_on(quiet, 1.5 * duration, 2, noise__seed=1, **noise)
    if any("too short" in warning for each in (short, other) for warning in each.warnings):
        findings.untold = True
        return
    name, unit = ("voltage", "V") if table.current_A_cm2 else ("current", "A_cm2")
    means = [
        (each.summary[f"{name}_mean_{unit}"], each.summary[f"{name}_mean_error_{unit}"]) for each in (short, other)
    ]
    findings.agree("mean with noise", *means)
    late = again["current_density" if name == "current" else name][again["time"] > short.summary["statistics_from_ns"]]
    assert abs(means[0][0] - late.mean()) < ERRORS * means[0][1] + 0.05 * np.ptp(late), "the mean is not the trace's"
    assert short.summary["wave"] == other.summary["wave"], "the duration changes the noisy wave"
    if summary["motion"] == "stationary":
        assert short.summary["spike_count"] == 0, "spikes at rest"
    elif not table.ac_amplitude_V:
        cycle = summary["period_ns"]
        assert np.isclose(short.summary["spike_interval_mean_ns"] or 0, cycle, rtol=0.01), "a spike is not a period"
        assert abs(short.summary["spike_count"] - (duration - short.summary["statistics_from_ns"]) / cycle) < 2.5
