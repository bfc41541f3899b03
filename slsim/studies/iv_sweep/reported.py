"""The datasets and the summaries of `iv-sweep`, by relaxation and by continuation."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from slsim.results.quantities import Quantity as Q
from slsim.results.quantities import Report, alike, along, unless
from slsim.studies import reported as shared

if TYPE_CHECKING:
    from slsim.models.setup import Setup


def _motion_of_old_rows(rows: NDArray[Any]) -> NDArray[Any]:
    return np.where(np.isin(rows["state"], [b"stationary", b"periodic"]), rows["state"], b"unknown")


def probes_MHz(setup: "Setup") -> tuple[float, ...]:
    return (setup.config.sweep and setup.config.sweep.probe_MHz) or ()


PROBE_FREQUENCY = Q("probe_frequency", "MHz", "frequency of the small signal", label="frequency",
                    dims=("probe_frequency",), only="`probe_MHz`")
_PARTS = {"real": "real", "imag": "imaginary"}
SMALL_SIGNAL = along(
    "point",
    Q("differential_conductance", "S/cm²", "dJ/dV of the device along its branch", "dJ/dV of the device alone, along "
      "its branch. NaN where a point is not stationary, as are the next four.", label="d$J$/d$V$"),
    *(Q(f"admittance_{part}", "S/cm²", f"{word} part of the device's admittance", dims=PROBE_FREQUENCY.dims,
        only="`probe_MHz`", when=probes_MHz) for part, word in _PARTS.items()),
    *(Q(f"impedance_{part}", "Ω", f"{word} part of the impedance at the source", dims=PROBE_FREQUENCY.dims,
        only="`probe_MHz`, `area_um2`", when=lambda setup: probes_MHz(setup) and setup.area)
      for part, word in _PARTS.items()),
)
CONDUCTANCE = SMALL_SIGNAL[0]
STATE = replace(shared.STATE, long_name="what the point settled into")
POINT_PROFILES = along("point", *shared.profiles("time mean of the current density"))
POINT_FIGURES = along(
    "point",
    Q("current_min", "A/cm²", "lowest current density"),
    Q("current_max", "A/cm²", "highest current density"),
    Q("current_mean_error", "A/cm²", "sampling error of the mean current density",
      "The sampling error of an aperiodic point's mean; otherwise NaN."),
    replace(shared.FREQUENCY, long_name="fundamental frequency"),
    Q("direction", "1", "+1 from start to stop, −1 back", "+1 from `start_V` to `stop_V`, or the way that "
      "`through_V` goes at first; −1 the other way.", dtype="<i1"),
    STATE,
    replace(shared.MOTION, for_old_rows=_motion_of_old_rows),
    replace(shared.WAVE, long_name="kind of travelling charge wave"),
    replace(shared.MULTIPLICITY, long_name="nearly equal cycles in one period", only=""),
    replace(shared.CHAOS_SEEN, only=""),
    *alike(
        replace(shared.LYAPUNOV, note="The largest Lyapunov exponent of an oscillating point."),
        replace(shared.LYAPUNOV_ERROR, long_name="standard error of the Lyapunov exponent"),
        when=lambda setup: setup.config.sweep and setup.config.sweep.lyapunov,
    ),
    Q("lyapunov_spectrum", "1/ns", "Lyapunov exponents", "The largest exponents, in falling order.", dims=("exponent",),
      only="`lyapunov_count` above 1",
      when=lambda setup: (sweep := setup.config.sweep) and sweep.lyapunov and sweep.lyapunov_count > 1),
    *shared.OSCILLATOR,
    *alike(*shared.FINAL_FIGURES, only=""),
)
_OSCILLATING = Q("oscillation_point", "1", "index of the oscillating point", dtype="<i8")
OSCILLATIONS = along(
    "oscillation",
    _OSCILLATING,
    *along("bin", shared.SPECTRUM_FREQUENCY, shared.POWER_SPECTRUM),
    *along("phase", *alike(*shared.FRONTS, note="As in a transient, at 240 even moments of one period, or of the time "
                           "observed.")),
    *shared.SECTION,
)
_POINTS = Q("points", note="How many points there are.")
RELAXED_FIGURES = (
    Q("first_peak_voltage", "V", note="Where the current first falls on the way up. It is `null`, and so is the "
      "current there, unless the step is under 15 % of that voltage.",
      only="a peak", label="first peak at"),
    *shared.with_amperes(Q("first_peak_current", "A/cm²", "current density at the first peak", only="a peak",
                           label="first peak")),
    *shared.with_amperes(Q("widest_hysteresis", "A/cm²", "largest gap between the two ways at one voltage",
                           "The largest gap between the two ways at one voltage. It is `null` unless a neighbouring "
                           "point has nearly the same gap.", only="hysteresis")),
    Q("widest_hysteresis_voltage", "V", note="Where that is.", only="hysteresis"),
    Q("plateaus", "", only="a maximum", note="Each runs `from_V` a maximum `to_V` where the current has outgrown its "
      "teeth by a tenth, or collapses. It has the number of `teeth` and their mean `spacing_V`, without gaps and close "
      "pairs; the mean `current_A_cm2`; and `hysteresis_A_cm2`, the mean by which the way up exceeds the longest way "
      "down. With an area, the last two also come in A. A figure that the steps do not resolve is `null`: the "
      "field profiles show where a barrier changed its domain without a visible tooth. Two maxima within a step or two "
      "may still count as one. Each sign of the bias is judged by its way up, or else down."),
    Q("oscillations", "", only="oscillating", note="Each unbroken range of oscillating points: its `way` (`up`, `down` "
      "or `both`), `from_V`, `to_V`, the `motion` and the `wave` that occur, and the `lowest_frequency_MHz` and "
      "`highest_frequency_MHz` of its periodic points."),
    _POINTS,
    *(Q(f"{state}_points", note=f"How many are `{state}`.", label=f"{state} points", applies=unless(0))
      for state in ("stationary", "periodic", "aperiodic")),
    *(Q(f"{word}_points", note=f"How many are `{word}`.", applies=unless(0))
      for word in ("unsettled", "failed", "monopole", "dipole")),
)

CURVE_PROFILES = along("point", *shared.profiles("current density"))
CURVE = along(
    "point",
    Q("stable", "1", "whether every disturbance dies out", dtype="?"),
    Q("growing_modes", "1", "number of eigenvalues with a positive real part; −1 if undecided", dtype="<i4"),
    Q("segment", "1", "number of the connected part of the curve",
      "Numbers the connected parts of the curve within the range. Draw no line from one to the next.", dtype="<i4"),
)
BIFURCATIONS = along(
    "bifurcation",
    Q("bifurcation_voltage", "V", "applied voltage at the bifurcation"),
    Q("bifurcation_current_density", "A/cm²", "current density at the bifurcation"),
    Q("bifurcation_kind", "", "fold or hopf", "`fold` or `hopf`.", dtype="S4"),
    Q("bifurcation_frequency", "MHz", "frequency of the neutral mode; 0 at a fold"),
    Q("bifurcation_changes_stability", "1", "whether the curve is stable on one side", dtype="?"),
    Q("bifurcation_point", "1", "index of the point at the bifurcation", dtype="<i8"),
    Q("bifurcation_criticality", "", "whether the small orbit is stable or not", "At a Hopf point that changes the "
      "stability, `supercritical` or `subcritical`; `unknown` if that cannot be told. Otherwise empty.",
      dtype="S13", only="`orbits`", when=lambda setup: setup.config.sweep and setup.config.sweep.orbits),
)
ORBITS = along(
    "orbit",
    Q("orbit_branch", "1", "number of the branch of orbits", "Numbers the branches, from 0. Draw no line from one to "
      "the next.", dtype="<i4"),
    Q("orbit_stable", "1", "whether the orbit is stable", "Whether all Floquet multipliers lie within the unit circle. "
      "An orbit at a bifurcation counts as unstable.", dtype="?"),
    Q("orbit_voltage", "V", "applied voltage", "The source's."),
    Q("orbit_frequency", "MHz", "one over the whole period"),
    Q("orbit_current_density", "A/cm²", "mean current density"),
    Q("orbit_current_min", "A/cm²", "lowest current density"),
    Q("orbit_current_max", "A/cm²", "highest current density"),
    Q("orbit_multiplier_real", "1", "real part of the largest Floquet multiplier"),
    Q("orbit_multiplier_imag", "1", "imaginary part of the largest Floquet multiplier"),
    Q("orbit_field", "kV/cm", "electric field at one moment", "One state on the orbit. A transient can start from it, "
      "with `initial = [...]`.", dims=shared.BARRIER),
    *(replace(each, name=f"orbit_{each.name}", note="Of a stable orbit, as in a sweep in steps.")
      for each in shared.OSCILLATOR),
)
ORBIT_BIFURCATIONS = along(
    "orbit_bifurcation",
    Q("orbit_bifurcation_kind", "", "kind of the orbits' bifurcation", "`cycle-fold`, `period-doubling`, `torus`, "
      "`sniper`, `homoclinic` or `unknown`; see [oscillations.md](oscillations.md#bifurcations).", dtype="S15"),
    Q("orbit_bifurcation_voltage", "V", "applied voltage at the orbits' bifurcation"),
    Q("orbit_bifurcation_frequency", "MHz", "frequency at the orbits' bifurcation", "At a period doubling, that of the "
      "orbit that doubles. 0 at a `sniper` or `homoclinic` end."),
    Q("orbit_bifurcation_changes_stability", "1", "whether the orbit is stable on one side", dtype="?"),
    Q("orbit_bifurcation_orbit", "1", "index of the orbit at the bifurcation", "The index of the orbit at the "
      "bifurcation or, at the end of a branch, of the last before it.", dtype="<i8"),
)
CURVE_FIGURES = (
    _POINTS,
    Q("stable_points", note="How many of them are stable."),
    Q("segments", note="How many connected parts the curve has.", applies=unless(1)),
    Q("folds", note="How many bifurcations are folds.", label="folds", applies=unless(0)),
    Q("hopf_points", note="How many are Hopf points.", label="Hopf points", applies=unless(0)),
    Q("stability_changes", note="How many change the stability."),
    *alike(
        Q("changes_at_hopf_points", "", note="The `voltage_V` and `frequency_MHz` of each such Hopf point. With "
          "`orbits`, also its `criticality`, and whether the oscillation's `onset` there is `soft` or `hard`."),
        Q("changes_at_folds", "V", "voltages of the folds that change the stability"),
        Q("no_stable_state", "", heading="no stable stationary state found",
          note="The ranges `from_V` … `to_V` in which no stationary state that was found is stable."),
        Q("several_stable_states", "", heading="several stable stationary states",
          note="The ranges with several stable stationary states, where a sweep has "
          "hysteresis. Anywhere, an oscillation may coexist with the stable stationary states."),
        Q("irregular_motion", "V", "voltages without rest or period", heading="neither rest nor a period at",
          note="The voltages at which the device was left to settle, and came neither to rest nor to a period."),
        only="if there are any",
    ),
    *alike(
        Q("orbits", note="How many orbits there are."),
        Q("orbit_branches", note="How many branches they form."),
        Q("changes_at_orbit_bifurcations", "", note="The `kind`, `voltage_V` and `frequency_MHz` of each bifurcation "
          "at which an orbit loses its stability, or a stable one ends."),
        Q("stable_oscillation", "", note="The ranges `from_V` … `to_V` that have a stable orbit."),
        Q("rest_and_oscillation", "", note="The ranges that have a stable orbit and a stable stationary state."),
        only="`orbits`",
    ),
    *alike(
        Q("all_branches_from", "V", note="Below this, branches are missing that join the curve outside the range."),
        Q("all_branches_to", "V", note="The same above this. Beyond either, `no_stable_state` claims nothing."),
        only="branches are missing",
    ),
    *alike(
        Q("searched_from", "V", heading="missing branches sought down to",
          note="The search for missing branches followed the curve as far as this negative "
          "voltage. It has not seen the rest, which might come back into the range."),
        Q("searched_to", "V", heading="missing branches sought up to", note="The same at a positive voltage."),
        only="the search did not reach the curve's end",
    ),
)
_DATASETS = (*POINT_PROFILES, *POINT_FIGURES, *SMALL_SIGNAL, PROBE_FREQUENCY, *OSCILLATIONS, *CURVE, *BIFURCATIONS,
             *ORBITS, *ORBIT_BIFURCATIONS, *shared.LAYERS)
REPORT = Report("point", _DATASETS, RELAXED_FIGURES + CURVE_FIGURES, (_OSCILLATING, *shared.SECTION))
