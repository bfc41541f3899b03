"""Checks that span several keys of a run: its range, its drive and its size."""

import math
from collections import Counter
from functools import partial
from itertools import pairwise

from slsim.commands import DEVICE_TABLES
from slsim.config import limits
from slsim.config.rules.draft import DRIVES, RANGE_KEYS, Draft, Faults, Origin
from slsim.config.rules.idle import NOISES
from slsim.config.schema.keys import find_key
from slsim.config.schema.run_tables import SHORTEST_DURATION_NS

_ONLY_WITH_A_VOLTAGE = {
    "transient.ac_amplitude_V": "A sine",
    "circuit.series_resistance_ohm": "A resistor",
    "noise.voltage_rms_V": "Noise on the voltage",
}


def _have_area(table: str, names: tuple[str, ...], draft: Draft) -> Faults:
    for key in (f"{table}.{name}" for name in names):
        if draft[key] and draft["superlattice.area_um2"] is None:
            yield key, "needs superlattice.area_um2, to turn current density into current."


def _window(draft: Draft) -> Faults:
    key = "measurement.window_V"
    if (window := draft[key]) is not None and not (len(window) == 2 and window[0] < window[1]):
        yield key, "needs two sizes of the voltage, the smaller one first, as in [0.1, 5.0]. They serve both signs."


def _fields_increase(draft: Draft) -> Faults:
    start, stop = draft["coeffs.start_kV_cm"], draft["coeffs.stop_kV_cm"]
    if start is not None and stop is not None and stop <= start:
        yield "coeffs.stop_kV_cm", f"= {stop:g} must be above start_kV_cm = {start:g}."


def _sweep_range(draft: Draft) -> Faults:
    if draft["sweep.through_V"] is not None:
        yield from _sweep_path(draft)
        return
    start, stop = draft["sweep.start_V"], draft["sweep.stop_V"]
    if stop is None:
        yield "sweep.stop_V", "is missing. Give it under [sweep], as in stop_V = 6.0, or a path as through_V."
        return
    if draft["sweep.method"] == "continuation":
        if start == stop:
            yield "sweep.stop_V", f"= {stop:g} equals start_V, but continuation needs a range of voltages."
        return
    key, span = "sweep.step_V", f"from start_V = {start:g} to stop_V = {stop:g}"
    step = draft[key]
    if step is None:
        yield key, 'is missing. Give the step between voltages, or use method = "continuation", which needs none.'
    elif step == 0:
        yield key, "= 0 is no step. Give the step between voltages; for one point, make stop_V equal to start_V."
    elif start != stop and (step > 0) != (stop > start):
        yield key, f"= {step:g} has the wrong sign to get {span}. Write {-step:g}; direction chooses the way."
    else:
        points = (abs((stop - start) / step) + 1) * (2 if draft["sweep.direction"] == "both" else 1)
        yield from _sweep_size(draft, points, span)


def _sweep_path(draft: Draft) -> Faults:
    key, path, step = "sweep.through_V", draft["sweep.through_V"], draft["sweep.step_V"]
    if given := [name for name in RANGE_KEYS if name in draft.tables["sweep"]]:
        yield key, f"is given with {' and '.join(given)}, whose place it takes. Keep the path or the range."
    elif not 1 <= len(path) <= limits.SWEEP_POINTS:
        yield key, f"has {len(path):,} voltages. Give 1 to {limits.SWEEP_POINTS:,}, as in [0, 7, -7, 0]."
    elif draft["sweep.method"] == "continuation":
        if min(path) == max(path):
            yield key, "has only one voltage, but continuation needs a range of them."
    elif step is None:
        yield from _result_size(draft, key, len(path), "points", "Take fewer.")
    elif step == 0:
        yield "sweep.step_V", "= 0 is no step. Leave it out to visit just the voltages of through_V."
    else:
        yield from _sweep_size(draft, 1 + sum(abs((b - a) / step) for a, b in pairwise(path)), "along through_V")


def _sweep_size(draft: Draft, points: float, span: str) -> Faults:
    key, probes = "sweep.step_V", len(draft["sweep.probe_MHz"] or ())
    if points > limits.SWEEP_POINTS + 0.5:
        fault = f"makes {points:,.7g} points {span}; the limit is {limits.SWEEP_POINTS:,}"
        yield key, f"= {draft[key]:g} {fault}. Take a larger step."
    elif points * probes > limits.STORED_FIELDS:
        fault = f"asks for {probes:,} frequencies at {points:,.0f} points; their product's limit is"
        yield "sweep.probe_MHz", f"{fault} {limits.STORED_FIELDS:,}. Take fewer."
    else:
        yield from _result_size(draft, key, math.floor(points + 0.5), "points", "Take a larger step.")


def _probes(draft: Draft) -> Faults:
    key = "sweep.probe_MHz"
    if (probes := draft[key]) is None:
        return
    if not 1 <= len(probes) <= limits.PROBES:
        yield key, f"has {len(probes):,} frequencies. Give 1 to {limits.PROBES:,}, or leave it out."
    elif len(set(probes)) < len(probes):
        yield key, f"has {Counter(probes).most_common(1)[0][0]:g} more than once. Give each frequency once."


def _oscillator_has_orbits(draft: Draft) -> Faults:
    if draft["sweep.oscillator"] and draft["sweep.method"] == "continuation" and not draft["sweep.orbits"]:
        draft.warnings.append("sweep.oscillator has no effect on a continuation without sweep.orbits = true.")
    yield from ()


def _transient_size(draft: Draft) -> Faults:
    return _result_size(draft, "transient.samples", draft["transient.samples"], "samples", "Take fewer samples.")


def _result_size(draft: Draft, key: str, rows: int, noun: str, fix: str) -> Faults:
    wells = draft["superlattice.wells"]
    if rows * wells > limits.STORED_FIELDS:
        fault = f"asks for {rows:,} {noun} of {wells:,} wells; their product's limit is {limits.STORED_FIELDS:,}. {fix}"
        yield key, fault


def _one_drive(draft: Draft) -> Faults:
    given = [name for name in DRIVES if name in draft.tables["transient"]]
    if not given:
        fault = "is missing. A transient needs one drive: voltage_V, waveform_ns_V or current_A_cm2."
        yield "transient.voltage_V", fault
    elif len(given) > 1:
        fault = f"is given with {' and '.join(given[:-1])}, but a transient has one drive. Keep one."
        yield f"transient.{given[-1]}", fault


def _fixed_current(draft: Draft) -> Faults:
    if draft["transient.current_A_cm2"] is not None:
        for key, what in _ONLY_WITH_A_VOLTAGE.items():
            if draft[key]:
                yield key, f"is given with current_A_cm2. {what} has no meaning at a fixed current: remove one of them."


def _sine(draft: Draft) -> Faults:
    if draft["transient.ac_amplitude_V"] and draft["transient.ac_frequency_MHz"] is None:
        yield "transient.ac_frequency_MHz", "is missing. ac_amplitude_V needs the frequency of its sine."


def _switching(draft: Draft) -> Faults:
    if draft["transient.until"] == "switched" and draft["transient.lyapunov"]:
        yield "transient.lyapunov", 'needs a lasting motion, which until = "switched" cuts short. Turn one of them off.'


def _waveform(draft: Draft) -> Faults:
    key = "transient.waveform_ns_V"
    if draft[key] is None:
        return
    times = [time for time, _ in draft[key]]
    if not 1 <= len(times) <= limits.WAVEFORM_CORNERS:
        yield key, f"has {len(times):,} corners. Give 1 to {limits.WAVEFORM_CORNERS:,}, as in [[0, 0], [10, 1.5]]."
    elif times[0] != 0:
        yield key, f"starts at {times[0]:g} ns. Start with the voltage at time 0; each corner is [time, voltage]."
    elif back := next(((first, second) for first, second in pairwise(times) if second < first), None):
        yield key, f"goes back from {back[0]:g} to {back[1]:g} ns. Put the corners, each [time, voltage], in order."
    elif 0 < times[-1] < SHORTEST_DURATION_NS:
        yield key, f"ends at {times[-1]:g} ns. If its times are in seconds, multiply them by 1e9."
    if draft["transient.lyapunov"]:
        fault = "needs a drive that lasts or repeats, not a waveform. Use voltage_V, or turn it off."
        yield "transient.lyapunov", fault


def _initial(table: str, draft: Draft) -> Faults:
    key, wells = f"{table}.initial", draft["superlattice.wells"]
    if isinstance(fields := draft[key], tuple) and len(fields) != wells + 1:
        fault = f"has {len(fields)} fields, but {wells} wells have {wells + 1} barriers. Give one for each, in kV/cm."
        yield key, fault
    if draft[key] == "domains" and table != "transient":
        yield key, '= "domains" is for a transient. Run one, and name its result here.'
    elif draft[key] == "domains" and (wall := draft["transient.initial_wall"] or 1) > wells:
        yield "transient.initial_wall", f"= {wall} is past the last barrier. Give a number from 1 to {wells}."


def _exponents_exist(table: str, draft: Draft) -> Faults:
    key, fields = f"{table}.lyapunov_count", draft["superlattice.wells"] + 1
    if draft[f"{table}.lyapunov"] and draft[key] > fields:
        yield key, f"= {draft[key]} asks for more exponents than the device's {fields} fields can have. Ask for fewer."


def _noise(draft: Draft) -> Faults:
    if draft["noise.shot"] and draft["superlattice.area_um2"] is None:
        yield "noise.shot", "needs superlattice.area_um2, since the area fixes how many electrons cross a barrier."
    if draft["noise.voltage_rms_V"] and draft["noise.bandwidth_MHz"] is None:
        yield "noise.bandwidth_MHz", "is missing. voltage_rms_V needs the bandwidth of its noise."
    if any(draft[key] for key in NOISES):
        if draft["transient.lyapunov"]:
            yield "transient.lyapunov", "is not computed with noise. Turn one of them off."
        if draft["transient.until"] == "settled":
            yield "transient.until", '= "settled" never comes with noise. Use "end", or turn the noise off.'


def _plane(draft: Draft) -> Faults:
    if draft["boundaries.start_V"] == draft["boundaries.stop_V"]:
        yield "boundaries.stop_V", "equals start_V, but the plane needs a range of voltages."
    if draft["boundaries.start"] == draft["boundaries.stop"]:
        yield "boundaries.stop", 'equals start. For a single value, use iv-sweep with sweep.method = "continuation".'
    elif draft["boundaries.scale"] == "log" and min(draft["boundaries.start"], draft["boundaries.stop"]) <= 0:
        yield "boundaries.scale", '= "log" needs a start and a stop above 0. Use "linear".'


def _varied_key(draft: Draft) -> Faults:
    from slsim.config.explain.names import explain_name
    from slsim.config.explain.values import explain_value, show

    name = draft["boundaries.key"]
    if (key := find_key(name)) is None:
        yield "boundaries.key", f"= {show(name)} is no key: {explain_name(name, 1.0)[0]}"
    elif key.table not in (*DEVICE_TABLES, "circuit"):
        yield (
            "boundaries.key",
            f"= {show(name)} changes no stationary state. Name a key of the device or the circuit.",
        )
    elif key.takes_layers:
        yield "boundaries.key", f'= {show(name)} needs the number of one layer, as in "{key.dotted}.5".'
    elif key.scalar is not float or not key.takes_scalar:
        fix = "List its values under [scan], and run `slsim scan iv-sweep` or `slsim scan boundaries`."
        yield "boundaries.key", f"= {show(name)} does not take a real number, so no curve can follow it. {fix}"
    else:
        for end in ("boundaries.start", "boundaries.stop"):
            if not key.accepts(draft[end]):
                yield end, f"does not suit the key: {explain_value(key, draft[end])}"
        if draft.origin(key.dotted) > Origin.FILE:
            draft.warnings.append(f"{key.dotted} has no effect, since boundaries.key varies it.")


RUN_RULES = {
    "circuit": (partial(_have_area, "circuit", ("series_resistance_ohm", "parallel_capacitance_pF")),),
    "measurement": (partial(_have_area, "measurement", ("current_offset_A", "compliance_A")), _window),
    "coeffs": (_fields_increase,),
    "sweep": (
        _sweep_range,
        _probes,
        _oscillator_has_orbits,
        partial(_initial, "sweep"),
        partial(_exponents_exist, "sweep"),
    ),
    "transient": (
        _one_drive,
        _fixed_current,
        _sine,
        _waveform,
        _switching,
        _transient_size,
        partial(_initial, "transient"),
        partial(_exponents_exist, "transient"),
    ),
    "noise": (_noise,),
    "boundaries": (_plane, _varied_key),
}
