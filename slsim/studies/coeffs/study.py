"""The transport coefficients against the field, and what they say about the device."""

from dataclasses import asdict
from typing import Any

import numpy as np

from slsim.config.schema.grids import evenly_spaced
from slsim.errors import InputError
from slsim.models.contact_curves import contact_fluxes
from slsim.models.setup import Setup
from slsim.native.formula import Real, Vector
from slsim.physics import units
from slsim.physics.device import Device, levels_of
from slsim.physics.layers import has_own_layers
from slsim.physics.materials import band_parameters, uses_gaps
from slsim.physics.radiation import alpha_over
from slsim.physics.tunneling import miniband_widths
from slsim.physics.wells import chemical_potential
from slsim.progress import Poll
from slsim.results.quantities import Columns, Findings, summary_of, variables_of
from slsim.results.result import Result
from slsim.runs.job import Rows
from slsim.runs.study import Run, Study
from slsim.solvers.snapshot import Snapshot
from slsim.studies.checks.linear_form import linear_form_error
from slsim.studies.checks.reach import high_field_warnings
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.coeffs.recycling import Recycling, graded_grid, negative_ranges, peaks_and_valleys, recycling
from slsim.studies.coeffs.reported import CURVES, FIGURES, FILLING
from slsim.studies.device.field_range import SAFE_SHARE, field_limits, interesting_field, outside_phrase
from slsim.studies.device.layers import layer_variables

NOMINAL_CURVES = (
    "The curves and the summary are those of the nominal period in [superlattice]. The result also holds the layers "
    "of [layers] and [disorder] with their levels, which iv-sweep and transient use."
)

FIELDS_AT_ONCE = 1024


def field_range_kV_cm(setup: Setup) -> tuple[float, float]:
    setup, table = setup.nominal, setup.config.coeffs
    low, high = (limit / units.KV_PER_CM for limit in field_limits(setup))
    usual = interesting_field(setup) / units.KV_PER_CM
    start = max(-usual / 8, SAFE_SHARE * low) if table.start_kV_cm is None else table.start_kV_cm
    stop = usual if table.stop_kV_cm is None else table.stop_kV_cm
    for key, value in (("start_kV_cm", start), ("stop_kV_cm", stop)):
        if not low < value < high:
            raise InputError(
                f"coeffs.{key}: {value:g} kV/cm {outside_phrase(setup)}. Stay between {low:.4g} and {high:.4g} kV/cm."
            )
    if start >= stop:
        raise InputError(
            f"coeffs: the fields would run from {start:.4g} down to {stop:.4g} kV/cm. Give start_kV_cm and stop_kV_cm."
        )
    return start, stop


class CoeffsJob:
    """Computes the coefficients of the nominal period. That is quick, so it keeps nothing for a restart."""

    def __init__(self, run: Run) -> None:
        self._run, self._setup = run, run.setup.nominal
        self._bulk = self._setup.transport.uniform(self._setup.device, 1)
        self._fields_kV_cm = evenly_spaced(*field_range_kV_cm(run.setup), run.setup.config.coeffs.points)
        self.streams: dict[str, Columns] = {}
        self.done, self.progress = False, 0.0
        self._result = run.result({}, {}, "stopped")

    def advance(self, poll: Poll) -> Rows:
        fields, parts = self._fields_kV_cm * units.KV_PER_CM, []
        for first in range(0, fields.size, FIELDS_AT_ONCE):
            self.progress = first / fields.size
            poll()
            parts.append(self._curves(fields[first : first + FIELDS_AT_ONCE]))
        setup, curves = self._run.setup, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        found = {"field": self._fields_kV_cm} | curves | _filling(self._setup.device)
        variables = variables_of(CURVES, found) | layer_variables(setup, numbered=False) | variables_of(FILLING, found)
        figures = self._figures(max(interesting_field(self._setup), fields[-1]))
        warnings = (*validity_warnings(setup), *high_field_warnings(setup, float(np.abs(self._fields_kV_cm).max())))
        if has_own_layers(setup.config):
            warnings += (NOMINAL_CURVES,)
        self._result = self._run.result(variables, summary_of(FIGURES, Findings(setup, figures)), "complete", warnings)
        self.done, self.progress = True, 1.0
        return {}

    def review(self, rows: Rows) -> None:
        pass

    def outcome(self) -> Result:
        return self._result

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot) -> None:
        pass

    def _curves(self, field: Vector) -> dict[str, Vector]:
        device = self._setup.device
        forward, backward = self._bulk.fluxes(field)
        dark = forward - backward if self._bulk.dark is self._bulk else np.subtract(*self._bulk.dark.fluxes(field))
        injected, returned, collected = contact_fluxes(self._setup, field, dark)
        per_flux = device.period / device.doping
        return {
            "drift_velocity": per_flux * (forward - backward) / units.CM_PER_S,
            "forward_velocity": per_flux * forward / units.CM_PER_S,
            "backward_velocity": per_flux * backward / units.CM_PER_S,
            "emitter_backward_velocity": per_flux * returned / units.CM_PER_S,
            "collector_velocity": per_flux * collected / units.CM_PER_S,
            "diffusivity": per_flux * backward * device.period / units.CM2_PER_S,
            "drift_current": (forward - backward) / units.A_PER_CM2,
            "emitter_current": injected / units.A_PER_CM2,
        }

    def _figures(self, highest: float) -> dict[str, Any]:
        """They are searched for on a grid of their own, so none depends on the stored fields."""
        setup, config, device = self._setup, self._setup.config, self._setup.device
        contacts = setup.contact.barriers(device)

        def drift(field: Vector) -> Vector:
            return np.asarray(np.subtract(*self._bulk.fluxes(field.ravel())).reshape(field.shape))

        def surplus(field: Vector) -> Vector:
            flux = drift(field)
            return np.asarray(
                (contacts[0].fluxes(field)[0] if contacts else contact_fluxes(setup, field, flux).injected) - flux
            )

        def described(field: Vector) -> list[dict[str, float]]:
            return [
                {
                    "field_kV_cm": float(place / units.KV_PER_CM),
                    "velocity_cm_s": float(flux * device.period / device.doping / units.CM_PER_S),
                    "current_A_cm2": float(flux / units.A_PER_CM2),
                }
                for place, flux in zip(field, drift(field), strict=True)
            ]

        corners = [corner for each in (self._bulk, *contacts[:1]) for corner in each.corners()]
        grid = graded_grid(
            np.unique(np.clip([0.0, highest, *corners], 0, highest)), device.half_widths.min() / device.period
        )
        peaks, valleys = peaks_and_valleys(drift, grid)
        forward = peaks[drift(peaks) > 0] if peaks.size else peaks  # under radiation, a maximum may be negative
        injects = setup.contact_laws.emitter is not None
        criterion = recycling(surplus, grid, forward, valleys) if injects else Recycling("not-applicable")
        bands = asdict(band_parameters(config.materials, config.superlattice.temperature_K, uses_gaps(config)))
        return {
            "materials": {name: value for name, value in bands.items() if value or "gap" not in name},
            "levels": levels_of(device),
            "miniband_widths": miniband_widths(device),
            "chemical_potential": device.neutral_potentials[1],
            "peaks": described(peaks),
            "valleys": described(valleys),
            **(_scales(device, forward[0], drift(forward[:1])[0]) if forward.size else {}),
            "recycling": criterion.kind,
            "crossing_field": (crossing := criterion.crossing_field) and crossing / units.KV_PER_CM,
            "crossing_conductivity": crossing and drift(np.array([crossing]))[0] / crossing / units.S_PER_M,
            "linear_form_error": linear_form_error(setup.dark),
            "negative_velocity": [
                {"from_kV_cm": low / units.KV_PER_CM, "to_kV_cm": high / units.KV_PER_CM}
                for low, high in negative_ranges(drift, np.union1d(grid[[0, -1]], [*peaks, *valleys])).tolist()
            ]
            or None,
            **_radiation(setup),
        }


def _radiation(setup: Setup) -> dict[str, float]:
    device, table = setup.device, setup.config.radiation
    if not table:
        return {}
    alpha = alpha_over(device.period, table)
    return {"photon_energy": device.photon, "radiation_alpha": alpha, "sidebands": 2 * device.sideband_order + 1}


def _scales(device: Device, field: float, flux: float) -> dict[str, float]:
    """Give the scales of current, time and doping that the first peak sets."""
    charge = device.permittivity * field
    return {
        "characteristic_current": flux / units.A_PER_CM2,
        "characteristic_time": charge / flux,
        "dimensionless_doping": device.doping / charge,
    }


def _filling(device: Device) -> dict[str, Real]:
    density = device.doping * np.logspace(-2, 1, 61)
    potential = chemical_potential(device, levels_of(device)[0], density)
    return {"sheet_density": density / units.PER_CM2, "chemical_potential": potential}


STUDY = Study("coeffs", field_range_kV_cm, CoeffsJob)
