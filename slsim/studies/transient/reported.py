"""The datasets and the summary of `transient`."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from slsim.results.quantities import Quantities, Report, alike, along, error_of
from slsim.results.quantities import Quantity as Q
from slsim.studies import reported as shared
from slsim.studies.reported import with_amperes
from slsim.studies.transient.survival import over_seeds

TIME = Q("time", "ns", note="Evenly spaced, both ends included. At a step of the source, a sample is of the moment "
         'after. If `until` ends the run early, the last one is the moment of stopping.', label="time $t$")


@cache
def trace(current: str) -> Quantities:
    return along("time", TIME, *shared.profiles(current), *shared.FRONTS)


def _with_errors(*figures: Q) -> Quantities:
    return tuple(each for figure in figures for each in (figure, error_of(figure)))


DENSITIES = (
    Q("current_spectral_density", "A²/(cm⁴ Hz)", "one-sided spectral density of the current",
      "The one-sided spectral density of the current density.", only="[noise](noise.md)", label="$S_J$"),
    Q("voltage_spectral_density", "V²/Hz", "one-sided spectral density of the voltage", only="noise, fixed current",
      label="$S_V$"),
)
AT_THE_END = (
    *along("spectrum_frequency", *alike(shared.SPECTRUM_FREQUENCY, shared.POWER_SPECTRUM, only="oscillating"),
           *_with_errors(*DENSITIES)),
    *alike(*shared.SECTION, only="moving"),
)


def _moves(value: float, summary: Mapping[str, Any]) -> bool:
    """At rest, the final current stands for all others."""
    return bool(summary["state"] != "stationary")


def _has_no_mean(value: float, summary: Mapping[str, Any]) -> bool:
    return summary["state"] == "stationary" or "current_mean_A_cm2" not in summary


_CURRENTS = alike(
    Q("current_mean", "A/cm²", "mean current density", "Over one period, or over many returns if there is none.",
      label="mean current\n", panel=6),
    Q("current_min", "A/cm²", "minimum current density"),
    Q("current_max", "A/cm²", "maximum current density"),
    only="settled", applies=_moves,
)
_CURRENT_ERRORS = (
    error_of(each, only="aperiodic or sharp", note=f"Sampling error of the {each.long_name}.") for each in _CURRENTS
)
_FRONT_VELOCITY = Q("front_velocity", "wells/ns", "front velocity towards the collector", "Of the [domain wall]"
                    "(motion.md#domain-walls) with which a run at a fixed current starts, positive towards the "
                    "collector. 0 for a wall at rest, and otherwise `null`.", label="front velocity\n", panel=1,
                    applies=lambda velocity, summary: velocity or summary["state"] != "stationary")
_AT_ZERO = "The spectral density at zero frequency, S(0)."
_NOISE = (
    *_with_errors(*alike(
        Q("voltage_mean", "V", note="The mean voltage.", label="mean voltage", panel=7),
        Q("voltage_variance", "V²", note="The variance of the voltage.", label="variance of the\nvoltage", panel=12),
        Q("voltage_low_frequency_noise", "V²/Hz", note=_AT_ZERO),
        only="noise, fixed current",
    )),
    *alike(
        *_with_errors(
            Q("current_variance", "A²/cm⁴", note="The [variance](noise.md#the-summary) of the current density.",
              label="variance of the\ncurrent", panel=11),
            Q("current_low_frequency_noise", "A²/(cm⁴ Hz)", note=_AT_ZERO),
            Q("fano_factor", "1", "Fano factor", "S(0)/2eI. `null` without an area or a mean current, and at a fixed "
              "current.", label="Fano factor", panel=10),
        ),
        Q("spike_count", note="The number of spikes. `null`, with a warning, if slsim [cannot tell](noise.md#spikes)."),
        *_with_errors(
            Q("spike_interval_mean", "ns", "mean interval between spikes", label="mean interval\nof spikes", panel=5),
            Q("spike_interval_cv", "1", "coefficient of variation of the intervals between spikes",
              label="interval's coefficient\nof variation", panel=4),
        ),
        Q("variance_bandwidth", "MHz", note="The bandwidth within which the variance is taken."),
        Q("statistics_from", "ns", note="The time from which the statistics are taken."),
        only="noise",
    ),
)
_SWITCHING = alike(
    Q("switching_time", "ns", note="The [switching time](switching.md), from the source's last step on. `null` if the "
      "device has not switched."),
    Q("switching_watched", "ns", "time for which the run was watched for switching", "For how long the run was "
      "watched: the switching time, or the time from that step to the end.", heading="not switched within",
      applies=lambda time, summary: summary["switching_time_ns"] is None),
    Q("switch_field", "kV/cm", note="The field that was to be crossed."),
    Q("switched_barrier", note="The barrier whose field has crossed it, if any."),
    only='`until = "switched"`',
)
OVER_SEEDS = alike(
    *_with_errors(Q("switching_time_mean", "ns", "mean switching time", "The [mean over the seeds]"
                    "(switching.md#noise), in which runs that have not switched count too.")),
    Q("switched_runs", note="How many of the seeds have switched."),
    Q("unswitched_runs", note="How many have reached their end without."),
    only="seeds of switching runs",
)
FIGURES = (
    *_SWITCHING,
    shared.STATE, shared.MOTION, shared.FREQUENCY, shared.WAVE,
    Q("winding_number", note="The device's own cycles in one cycle of the sine. `null` without a sine, or before the "
      "motion has settled.", label="winding number", panel=3),
    _FRONT_VELOCITY,
    Q("motion_unknown_because", "", note="The reason, in words.", only="`unknown`"),
    *(each for current in (*_CURRENTS, *_CURRENT_ERRORS) for each in with_amperes(current)),
    Q("period", "ns", note="The inverse of the frequency.", only="periodic"),
    shared.MULTIPLICITY, shared.CHAOS_SEEN,
    error_of(_FRONT_VELOCITY, only="moving wall", note=""),
    *_NOISE,
    *with_amperes(Q("final_current", "A/cm²", "current density at the end", only="finished",
                    applies=_has_no_mean)),
    Q("final_device_voltage", "V", note="The device's voltage at the end.", only="finished", label="final voltage",
      panel=8),
    shared.LYAPUNOV, shared.LYAPUNOV_ERROR,
    *_with_errors(Q("lyapunov_spectrum", "1/ns", "Lyapunov exponents, largest first", only="`lyapunov`")),
    *shared.OSCILLATOR,
    *shared.FINAL_FIGURES,
)
REPORT = Report("time", trace("current density") + AT_THE_END + shared.LAYERS, FIGURES, shared.SECTION,
                of_failure=shared.UNTOLD | {"state": "failed", "frequency_MHz": None},
                seed_figures=OVER_SEEDS, over_seeds=over_seeds)
