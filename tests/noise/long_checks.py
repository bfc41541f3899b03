"""The statistical checks of the noise that take minutes: `make noise`. It prints the tables of docs/noise.md."""

import sys
from collections import Counter

import numpy as np
from scipy.constants import elementary_charge

import slsim
from slsim.config.kinds import CONTACT_KINDS, MODEL_KINDS
from tests import design_space
from tests.noise.noise_tools import EIGHT_WELLS, deviation, linear_theory, noisy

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


def coverage():
    """The truth is the linear theory's, in a device so large that it holds."""
    print("| V | figure | within one error | within two |")
    for voltage in (0.03, 0.5):
        changes = EIGHT_WELLS | {"superlattice.area_um2": 1e4, "transient.voltage_V": voltage, "transient.samples": 2}
        current, spectrum, _ = linear_theory(changes)
        summaries = [noisy("9-4", changes, {"noise.seed": s, "transient.duration_ns": 3000}).summary for s in SEEDS]
        truths = {
            ("current_mean", "_A_cm2"): current,
            ("current_variance", "_A2_cm4"): averaged_variance(spectrum, summaries[0]["variance_bandwidth_MHz"]),
            ("fano_factor", ""): 100 * fano_factor(current, spectrum),
        }
        for (name, ending), truth in truths.items():
            misses = np.abs([deviation(summary, name, truth, ending) for summary in summaries])
            print(f"| {voltage} | {name} | {(misses < 1).mean():.0%} | {(misses < 2).mean():.0%} |")
            yield 0.5 < (misses < 1).mean() < 0.85 and (misses < 2).mean() > 0.82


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
    chosen = [
        check for check in (steps, coverage, every_model, campaign) if check.__name__ in sys.argv or len(sys.argv) == 1
    ]
    failed = [check.__name__ for check in chosen if not all([*check()])]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
