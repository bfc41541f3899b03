"""The quantities that several studies report."""

from dataclasses import replace

from slsim.results.quantities import Findings, Quantities, alike, along, error_of, unless
from slsim.results.quantities import Quantity as Q

WELL, BARRIER = ("well",), ("barrier",)

WELL_WIDTH, DOPING, BARRIER_WIDTH, _WELL_LEVELS = alike(
    Q("well_width", "nm", "width of the well", "With `[layers]` and `[disorder]`.", label="well width", dims=WELL),
    Q("doping", "cm⁻²", "sheet density of donors", label="doping", dims=WELL),
    Q("barrier_width", "nm", "width of the barrier", label="barrier width", dims=BARRIER),
    Q("well_subband_energy", "meV", "level above the bottom of each well",
      "The levels of each well. NaN where it binds fewer.", dims=("well", "subband")),
    only="unequal layers",
)
LAYERS = (
    *along("subband", Q("subband", "1", "subband number", "From 1."),
           Q("subband_energy", "meV", "level above the bottom of the well", "Above the bottom of the nominal well.")),
    Q("barrier", "1", "barrier number", "0 to N.", dims=BARRIER),
    Q("well", "1", "well number", "1 to N.", dims=WELL),
    WELL_WIDTH, DOPING, BARRIER_WIDTH, _WELL_LEVELS,
)

VOLTAGE = Q("voltage", "V", "applied voltage", "The source's. Under a fixed current, the device's.",
            label="voltage $V$")
CURRENT = Q("current_density", "A/cm²", "current density", "The total current, displacement included. At an "
            "oscillating point of a sweep, its time mean.", label="current density $J$")
DEVICE_VOLTAGE = Q("device_voltage", "V", "voltage across the device alone", only="series resistor",
                   label="voltage across the device",
                   when=lambda setup: setup.config.circuit.series_resistance_ohm > 0)
FIELD = Q("field", "kV/cm", "electric field", "In the microscopic model ε_b V_i/(ε̄ d), so that all models compare "
          "directly.", label="field $F$", dims=BARRIER)
_MICROSCOPIC = alike(
    Q("barrier_drop", "mV", "potential drop in the barrier", dims=BARRIER),
    Q("well_drop", "mV", "potential drop in the well", dims=WELL),
    Q("chemical_potential", "meV", "chemical potential above the bottom of the well", dims=WELL),
    Q("polarity", "1", "+1 if the emitter is at barrier 0, −1 if at barrier N", dtype="<i1"),
    Q("emitter_drop", "meV", "band bending in the emitter, Δ1"),
    Q("collector_drop", "meV", "band bending in the collector, Δc"),
    Q("emitter_screening_length", "nm", "screening length of the emitter, δ1"),
    Q("collector_depletion_length", "nm", "depleted length of the collector, δ2"),
    Q("collector_screening_length", "nm", "screening length of the collector, δ3"),
    only="microscopic", when=lambda setup: setup.transport.has_contact_drops,
)


def profiles(current: str) -> Quantities:
    """Give the columns that transients and sweeps share. `current` says which current density they store."""
    return (
        VOLTAGE, replace(CURRENT, long_name=current), FIELD,
        Q("density", "cm⁻²", "electron sheet density", "Electrons in each well. A value that is below zero by less "
          "than the error of a step is stored as 0.", dims=WELL),
        Q("current", "A", f"{current}, times the area", "The current density times the area.", only="`area_um2`",
          when=lambda setup: setup.area_cm2),
        DEVICE_VOLTAGE, *_MICROSCOPIC,
    )


def with_amperes(density: Q) -> Quantities:
    """Give a figure that is a current density, and the current that it makes through the device's area."""

    def current(run: Findings) -> float | None:
        value = density.value_in(run)
        return value * run.setup.area_cm2 if run.setup.area_cm2 and value is not None else None

    long_name = density.long_name.replace(" density", "")
    return density, Q(f"{density.name}_A", "A", long_name, "The same in amperes.", of=current, only="`area_um2`",
                      applies=density.applies)


FRONTS = alike(
    Q("accumulation_front", "1", "well number of a front of accumulation", "Where the three strongest fronts of "
      "excess electrons are, as well numbers with fractions. They are sorted by position, so a front changes its "
      "column when another one appears or vanishes."),
    Q("depletion_front", "1", "well number of a front of depletion", "The same for missing electrons."),
    dims=("front",), dtype="<f4",
)
SPECTRUM_FREQUENCY = Q("spectrum_frequency", "MHz", "frequency", "The harmonics; without a period, multiples of one "
                       "over the time observed. A sweep has 512, and a transient up to 4,096, as many as hold 99.9 % "
                       "of the variance. If that takes more, neighbouring lines share a bin. With noise, the middles "
                       "of bands that widen with the frequency.")
POWER_SPECTRUM = Q("power_spectrum", "A²/cm⁴", "mean square of the current density at this frequency", label="power")
SECTION = along(
    "return",
    Q("section_current", "A/cm²", "current density at the Poincaré section", "At the [Poincaré section](motion.md#"
      "state-and-motion), the oldest first. A sweep has 64, filled up with NaN.", label="Poincaré section\n$J$"),
    Q("section_field", "kV/cm", "field at the Poincaré section", "The fields there.", dims=BARRIER),
)

STATE, MOTION, WAVE = alike(
    Q("state", "", dtype="S10"),
    Q("motion", "", "kind of motion", dtype="S14",
      applies=lambda motion, summary: summary["state"] not in (motion, "switched")),
    Q("wave", "", "kind of charge wave", dtype="S8", applies=unless("none")),
    note="See [motion.md](motion.md).",
)
UNTOLD = {"state": "unsettled", "motion": "unknown", "wave": "none"}
FREQUENCY = Q("frequency", "MHz", note="The fundamental. 0 if stationary; missing unless `motion` is that or periodic.",
              label="frequency", panel=9, applies=unless(0))
MULTIPLICITY = Q("period_multiplicity", note="Nearly equal cycles in one period, so 2 for a doubled one. Under a sine, "
                 "the sine's cycles. In a sweep, 0 unless periodic.", only="periodic", dtype="<i2", applies=unless(1))
CHAOS_SEEN = Q("chaos_seen", "ns", "time over which chaos was seen", "For how long, from the end of the run on, the "
               "chaos was observed.", only="chaotic")
LYAPUNOV = Q("lyapunov", "1/ns", "largest Lyapunov exponent", "The largest Lyapunov exponent. Missing, with a warning, "
             "if a transient was too short.", only="`lyapunov`", label="Lyapunov\nexponent", panel=2)
LYAPUNOV_ERROR = error_of(LYAPUNOV, note="Its standard error.")

OSCILLATOR = (
    Q("linewidth", "Hz", note="The fundamental's full width at half height under shot noise.", label="linewidth\n",
      only="`oscillator`, `area_um2`", when=lambda setup: setup.config.has_oscillator and setup.area, panel=9.1),
    *alike(
        Q("tuning", "MHz/V", note="The frequency's derivative by the source's voltage.", label="tuning\n", panel=9.2),
        Q("locking_range", "MHz/V", note="The full width of the frequencies at which a small sine locks the orbit, for "
          "each volt of its amplitude.", label="locking range\n", panel=9.3),
        only="`oscillator`", when=lambda setup: setup.config.has_oscillator,
    ),
    Q("power", "dBm", note="What the fundamental delivers to the series resistor.", label="power", panel=9.4,
      only="`oscillator`, series resistor",
      when=lambda setup: setup.config.has_oscillator and setup.config.circuit.series_resistance_ohm),
    Q("oscillator_caveat", "", "why the oscillator's figures are missing or doubtful", "Why [those figures]"
      "(oscillator.md#caveats) are missing or doubtful. It is empty if they hold.", dtype="S16", only="`oscillator`",
      when=lambda setup: setup.config.has_oscillator, applies=unless("")),
)

# Figures of the `FinalState` that both a transient's summary and each point of a sweep in steps have.
FINAL_FIGURES: Quantities = (
    # Add one here, with `of`. See docs/development/architecture.md.
)
