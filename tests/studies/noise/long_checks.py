"""The statistical checks of the noise that take minutes: `make noise`. It prints the manual's tables."""

import sys
from collections import Counter

import numpy as np
from scipy.constants import elementary_charge

import slsim
from slsim.config.schema.kinds import CONTACT_KINDS, MODEL_KINDS
from tests import design_space
from tests.studies.noise.made_up_noise import INTERVALS, SIGNALS, covered, interval_misses, spectrum_misses
from tests.studies.noise.noise_tools import EIGHT_WELLS, deviation, linear_theory, noisy

CONTACTS = {"tunneling": {}, "ohmic": {"contacts.conductivity_S_m": 500.0}, "fixed-density": {"contacts.excess": 0.1}}
REAL_SAMPLE = {
    "superlattice.wells": 4,
    "superlattice.temperature_K": 30.0,
    "layers.well_width_nm.2": 9.1,
    "layers.doping_cm2.3": 1.3e11,
    "transient.voltage_V": 0.01,
}
SEEDS = range(1, 101)
FAR = 4.0
"""So many errors are exceeded by chance in one of 15,000 comparisons."""


def fano_factor(current, spectrum):
    return float(spectrum(0.0)) * 1e-6 / (2 * elementary_charge * current)


def steps():
    """One seed is one noise at any tolerance, so the differences between the rows are due to the steps alone."""
    print("| case | rtol | steps | mean, A/cm² | variance, A²/cm⁴ | Fano factor | interval, ns | CV |")
    cases = {
        "9-4, 8 wells, 0.5 V": ("9-4", EIGHT_WELLS | {"transient.voltage_V": 0.5, "transient.duration_ns": 20_000}),
        "13.3-2.7": ("13.3-2.7", EIGHT_WELLS | {"superlattice.wells": 50, "transient.duration_ns": 10_000}),
    }
    names = [("current_mean", "_A_cm2"), ("current_variance", "_A2_cm4"), ("fano_factor", "")]
    names += [("spike_interval_mean", "_ns"), ("spike_interval_cv", "")]
    for case, (example, changes) in cases.items():
        results = {rtol: noisy(example, changes, {"solver.rtol": rtol}) for rtol in (1e-4, 1e-6, 1e-8)}
        usual, finest = results[1e-6].summary, results[1e-8].summary
        for rtol, result in results.items():
            pairs = [(result.summary[name + end], result.summary[f"{name}_error{end}"]) for name, end in names]
            cells = ["" if value is None else f"{value:.6g} ± {error:.1g}" for value, error in pairs]
            print(f"| {case} | {rtol:g} | {result.statistics['steps']} | {' | '.join(cells)} |")
        yield all(abs(deviation(usual, n, finest[n + end], end)) < 2 for n, end in names if finest[n + end] is not None)


def report(case, misses):
    """Print a row of the shares within one error and within two, and tell whether they are about as claimed."""
    shares = {name: covered(values) for name, values in misses.items()}
    print(f"| {case} |", *(f"{name}: {one:.0%}, {two:.0%} |" for name, (one, two) in shares.items()), flush=True)
    is_cautious = "S(0)", "fano_factor"  # their errors allow for slow modes that most signals do not have
    return all(one > 0.55 and two > 0.85 and (one < 0.87 or name in is_cautious) for name, (one, two) in shares.items())


def made_up():
    for name, signal in SIGNALS.items():
        misses = spectrum_misses(signal, 2000)
        yield report(f"{name}, {misses['mean'].size} without a warning", misses)
    for kind in INTERVALS:
        for count in (8, 40, 200):
            yield report(f"{count} {kind} intervals", interval_misses(kind, count, 2000))


def coverage():
    """The truth is the linear theory's, in a device so large that it holds."""
    for voltage in (0.03, 0.5):
        changes = EIGHT_WELLS | {"superlattice.area_um2": 1e4, "transient.voltage_V": voltage, "transient.samples": 2}
        current, spectrum, _ = linear_theory(changes)
        results = [noisy("9-4", changes, {"noise.seed": seed, "transient.duration_ns": 3000}) for seed in SEEDS]
        truths = {
            ("current_mean", "_A_cm2"): current,
            ("current_variance", "_A2_cm4"): averaged_variance(spectrum, results[0].summary["variance_bandwidth_MHz"]),
            ("fano_factor", ""): 100 * fano_factor(current, spectrum),
        }
        misses = {
            name: [deviation(each.summary, name, truth, ending) for each in results]
            for (name, ending), truth in truths.items()
        }
        misses["density"] = [
            (each["current_spectral_density"][:50] - spectrum(each["spectrum_frequency"][:50]))
            / each["current_spectral_density_error"][:50]
            for each in results
        ]
        yield report(f"9-4 at {voltage} V", misses)


def spike_coverage():
    """Spikes have no theory, so the truth is the mean over the seeds."""
    cases = {
        "13.3-2.7": {"noise.shot": True, "superlattice.area_um2": 100, "transient.duration_ns": 1500},
        "coherence-resonance": {"noise.voltage_rms_V": 0.03, "transient.duration_ns": 10_000},
    }
    names = [("current_mean", "_A_cm2"), ("current_variance", "_A2_cm4"), ("fano_factor", "")]
    names += [("spike_interval_mean", "_ns"), ("spike_interval_cv", "")]
    for example, changes in cases.items():
        summaries = [noisy(example, changes, {"noise.seed": seed, "transient.samples": 2}).summary for seed in SEEDS]
        misses = {}
        for name, ending in names:
            if summaries[0][name + ending] is not None:
                truth = np.mean([each[name + ending] for each in summaries])
                misses[name] = [deviation(each, name, truth, ending) for each in summaries]
        yield report(example, misses)


def periods():
    """With next to no noise, the mean interval of an oscillating device is its period, and the wave is its own."""
    outcomes = Counter()
    for seed in range(100):
        try:
            quiet = noisy(*oscillating_case(np.random.default_rng(seed)))
        except slsim.SolverError:
            continue
        if quiet.summary["motion"] != "periodic" or quiet.summary["front_velocity_wells_per_ns"] is not None:
            continue
        period, config = quiet.summary["period_ns"], quiet.config
        changes = {"transient.duration_ns": 40 * period, "transient.until": "end", "noise.shot": True}
        changes["transient.ac_phase_deg"] = 0.36 * (config.transient.ac_frequency_MHz or 0) * quiet["time"][-1] % 360
        summary = slsim.transient(config, changes, initial=quiet).summary
        is_right = abs((summary["spike_interval_mean_ns"] or 0) / period - 1) < 1e-3
        agrees = is_right and summary["spike_interval_cv"] < 1e-3 and summary["wave"] == quiet.summary["wave"]
        outcomes[agrees] += 1
        if not agrees:
            print(
                seed, period, quiet.summary["wave"], {k: v for k, v in summary.items() if "spike" in k or k == "wave"}
            )
    print(f"Of {outcomes.total()} periodic devices, {outcomes[True]} have their period and their wave.")
    yield outcomes[True] >= 0.95 * outcomes.total() > 20


def oscillating_case(rng):
    """A device near one of the oscillating examples, with either sign, and perhaps a resistor, a sine or disorder."""
    example, wells, volts, ohms, megahertz = [("13.3-2.7", 50, 1.5, 2e-5, 41), ("9-4-dipole", 40, 1.5, 2e-5, 2.5)][
        rng.integers(2)
    ]
    scale = rng.uniform(0.5, 1.1)
    volts *= scale * rng.uniform(0.6, 1.3) * rng.choice((-1, 1))
    changes = {"superlattice.wells": int(scale * wells), "superlattice.area_um2": 1e10, "transient.voltage_V": volts}
    changes |= {"transient.samples": 2, "transient.duration_ns": 3e5 / megahertz, "transient.until": "settled"}
    extras = [
        {},
        {"circuit.series_resistance_ohm": ohms * rng.uniform(1, 10)},
        {"layers.doping_cm2.7": rng.uniform(0.8, 1.2) * (2e10 if wells == 50 else 1.5e11)},
        {
            "transient.ac_amplitude_V": abs(volts) * design_space.log_uniform(rng, 0.02, 1.3),
            "transient.ac_frequency_MHz": megahertz * rng.uniform(0.5, 4),
        },
    ]
    return example, changes, extras[min(rng.integers(5), 3)]


def averaged_variance(spectrum, bandwidth_MHz):
    """That of means over 1/(2 × bandwidth). The white part is taken out of the integral, which then converges."""
    frequencies, white = np.geomspace(1e-2, 200 * bandwidth_MHz, 4000), float(spectrum(1e12))
    rest = (spectrum(frequencies) - white) * np.sinc(frequencies / (2 * bandwidth_MHz)) ** 2
    return 1e6 * (white * bandwidth_MHz + np.trapezoid(rest, frequencies))


def every_model():
    """Unequal layers at 30 K, against the linear theory. The ohmic contacts relax in 0.2 ps, far below a step."""
    print("| model | contacts | Fano factor | linear theory | largest difference of a field's deviation |")
    seeds = iter(SEEDS)
    for model, kind in MODEL_KINDS.items():
        for contact in kind.contacts or CONTACT_KINDS:
            changes = EIGHT_WELLS | REAL_SAMPLE | CONTACTS[contact] | {"model.kind": model, "contacts.kind": contact}
            current, spectrum, deviations = linear_theory(changes)
            result = noisy(
                "9-4", changes, {"noise.seed": next(seeds), "transient.duration_ns": 2000, "transient.samples": 10_001}
            )
            summary, fano = result.summary, fano_factor(current, spectrum)
            worst = np.abs(1e3 * result["field"][500:, -deviations.size :].std(axis=0) / deviations - 1).max()
            found = f"{summary['fano_factor']:.3g} ± {summary['fano_factor_error']:.1g}"
            print(f"| {model} | {contact} | {found} | {fano:.3g} | {worst:.1%} |")
            yield abs(deviation(summary, "fano_factor", fano)) < FAR and worst < 0.04


def campaign():
    """The design space's transients with up to 12 wells: with strong noise, and with next to none."""
    outcomes, differences = Counter(), []
    for seed in range(2000, 2060):
        quiet, rng = design_space.run_case(seed, most_wells=12), np.random.default_rng(seed)
        if isinstance(quiet, str) or quiet.command != "transient":
            continue
        config, volts = quiet.config, np.abs(quiet["voltage"]).max()
        area = design_space.log_uniform(rng, 1e3, 1e6) / (
            config.superlattice.doping_cm2 * 1e-8
        )  # for so many electrons
        source = {
            "noise.voltage_rms_V": 0.02 * volts,
            "noise.bandwidth_MHz": min(3e4 / config.transient.duration_ns, 1e7),
        }
        loud = with_shot_noise(config, area, source if config.transient.current_A_cm2 is None else {})
        outcomes["left the model" if isinstance(loud, str) else "solved"] += 1
        faint = with_shot_noise(config, 1e10, {})
        differences.append(np.abs(faint["field"] - quiet["field"]).max() / np.abs(quiet["field"]).max())
    print(f"With strong noise: {dict(outcomes)}. With next to none, the fields differ from those without noise by")
    print(f"{np.median(differences):.0e} of the largest in the median, and by {max(differences):.0e} at most.")
    yield outcomes["solved"] > 0.9 * outcomes.total() and np.quantile(differences, 0.9) < 5e-3


def linewidths(periods=20_000, window=10):
    """The timing's variance grows by Δν/2πν² in a unit of time. The scatter of single crossings drops out of the
    difference between two windows."""
    circuit = {"circuit.series_resistance_ohm": 1e3, "circuit.parallel_capacitance_pF": 0.5}
    for changes in ({}, circuit, {"model.kind": "microscopic"}):
        changes = changes | {"superlattice.area_um2": 1e3}
        quiet = noisy("hard-onset", changes, {"transient.oscillator": True}).summary
        period, count = quiet["period_ns"], periods // (4 if "model.kind" in changes else 1)
        run = {"noise.shot": True, "transient.duration_ns": count * period, "transient.samples": 16 * count + 1}
        result = noisy("hard-onset", changes, run)
        turning = result["field"][1:, 20] * np.exp(-2j * np.pi * np.arange(16 * count) / 16)
        phases = np.unwrap(np.angle(turning.reshape(count, 16).sum(axis=1)))[20:]
        short, long = (np.var(phases[lag:] - phases[:-lag]) for lag in (2, 2 + window))
        ratio = (long - short) / (window * period * 1e-9 * 2 * np.pi) / quiet["linewidth_Hz"]
        error = 1.4 * (window / count) ** 0.5
        print(f"{changes}: the noisy run's linewidth is {ratio:.3f} ± {error:.3f} of {quiet['linewidth_Hz']:.4g} Hz")
        yield abs(ratio - 1) < 3 * error


def with_shot_noise(config, area_um2, changes):
    """The checked result, or the message of a run that left the model. The resistor keeps its share of the voltage."""
    changes = changes | {"noise.shot": True, "superlattice.area_um2": area_um2}
    if ohms := config.circuit.series_resistance_ohm:
        changes["circuit.series_resistance_ohm"] = ohms * config.superlattice.area_um2 / area_um2
    try:
        result = slsim.transient(config, changes)
    except slsim.SolverError as error:
        return design_space.named_limit(error)
    design_space.check(result)
    return result


if __name__ == "__main__":
    checks = steps, made_up, coverage, spike_coverage, periods, linewidths, every_model, campaign
    chosen = [check for check in checks if check.__name__ in sys.argv or len(sys.argv) == 1]
    failed = [check.__name__ for check in chosen if not all([*check()])]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
