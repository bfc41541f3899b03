"""The datasets and the summary of `coeffs`."""

from dataclasses import replace

from slsim.results.quantities import Quantity as Q
from slsim.results.quantities import Report, alike, along
from slsim.studies.reported import FIELD, LAYERS

CURVES = along(
    "field",
    replace(FIELD, dims=(), note=""),
    Q("drift_velocity", "cm/s", "drift velocity v", "v = v_f − v_b.", label="drift velocity $v$"),
    Q("forward_velocity", "cm/s", "forward velocity v_f"),
    Q("backward_velocity", "cm/s", "backward velocity v_b"),
    Q("emitter_backward_velocity", "cm/s", "backward velocity at the emitter w_b",
      "w_b. 0 with ohmic contacts; NaN with fixed-density ones.", label="emitter $w_b$"),
    Q("collector_velocity", "cm/s", "forward velocity at the collector w_f", label="collector $w_f$"),
    Q("diffusivity", "cm²/s", "diffusivity D", "D = v_b l, with the period l.", label="diffusivity $D$"),
    Q("drift_current", "A/cm²", "drift current density e N_w v/l", "e N_w v/l, the current of a uniform lattice."),
    Q("emitter_current", "A/cm²", "emitter current density e j_e",
      "e j_e. σF with ohmic contacts; NaN with fixed-density ones.", label="emitter $ej_e$"),
)
FILLING = along(
    "sheet_density",
    Q("sheet_density", "cm⁻²", "electron sheet density", "From 0.01 to 10 times the doping."),
    Q("chemical_potential", "meV", "chemical potential above the bottom of the well"),
)
FIGURES = (
    Q("materials", "", note="The masses, permittivities, barrier height and X valley in use, whether from names or "
      "numbers. With two-band tunneling, the gaps too."),
    Q("levels", "meV", "subband levels", "The subband levels, as a list."),
    Q("miniband_widths", "meV", note="The width 4H of each subband's miniband, with H² = (ħ²/2m_w)² B B T. For "
      "`published` it is that of `bardeen`, which is the true width."),
    Q("chemical_potential", "meV", note="μ of a well that holds its doping."),
    Q("peaks", "", note="The maxima of v up to 1.4 times the second resonance, or to `stop_kV_cm` if that is higher. "
      "Each has `field_kV_cm`, `velocity_cm_s` and `current_A_cm2`."),
    Q("valleys", "", note="The same for its minima."),
    Q("characteristic_current", "A/cm²", note="The drift current J_M at the first peak, whose field is F_M.",
      label="first peak"),
    Q("characteristic_time", "ns", note="ε̄ F_M/J_M."),
    Q("dimensionless_doping", note="e N_w/(ε̄ F_M)."),
    Q("recycling", "", note="Which wave an oscillation would have, not whether there is one. `monopole`: the emitter "
      "current lies above the drift current up to the first valley. `dipole`: it rises through it on the falling "
      "branch. Otherwise `crosses-before-peak`, `no-crossing`, `no-peak`, or `not-applicable` with fixed-density "
      "contacts."),
    Q("crossing_field", "kV/cm", note="Where the two currents cross.", label="crossing field"),
    Q("crossing_conductivity", "S/m", note="The σ of ohmic contacts that cross the drift current at that field.",
      only="a crossing"),
    Q("linear_form_error", "1", "error of the linear form", "How well drift-diffusion's current, which is linear in "
      "the densities, matches the full one when a well holds half or 1.5 times its doping: their largest difference "
      "up to half the second resonance, over the largest full current. It does not bound the error of a frequency."),
    Q("negative_velocity", "", only="v < 0", heading="current against the field", note="The ranges `from_kV_cm` … "
      "`to_kV_cm` in which v is negative: absolute negative conductance. The scales and `recycling` then refer to the "
      "first peak with a positive v."),
    *alike(
        Q("photon_energy", "meV", note="ħΩ."),
        Q("radiation_alpha", note="α = e F_ac l/ħΩ.", heading="α of the radiation"),
        Q("sidebands", note="How many count in the sum."),
        only="[radiation](radiation.md)",
    ),
)
REPORT = Report("field", CURVES + FILLING + LAYERS, FIGURES)
