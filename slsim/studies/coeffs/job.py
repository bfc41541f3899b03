"""The transport coefficients against the field, and what they say about the device."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from slsim.config import Config
from slsim.config.schema.grids import evenly_spaced
from slsim.errors import InputError
from slsim.models.contact_curves import contact_fluxes
from slsim.models.kinds import contact_laws, contact_of, transport_of
from slsim.models.tables.fluxes import flux_table
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.build import build_device, nominal
from slsim.physics.device import Device, levels_of
from slsim.physics.layers import has_own_layers
from slsim.physics.materials import band_parameters, uses_gaps
from slsim.physics.tunneling import miniband_widths
from slsim.physics.wells import chemical_potential
from slsim.results.result import Result, Variable
from slsim.runs.job import Column, Poll, Rows
from slsim.solvers.snapshot import Snapshot
from slsim.studies.checks.field_range import SAFE_SHARE, field_limits, interesting_field, outside_phrase
from slsim.studies.checks.linear_form import linear_form_error
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.coeffs.recycling import Recycling, peaks_and_valleys, recycling
from slsim.studies.device.layers import layer_variables

NOMINAL_CURVES = (
    "The curves and the summary are those of the nominal period in [superlattice]. The result also holds the layers "
    "of [layers] and [disorder] with their levels, which iv-sweep and transient use."
)

FIELDS_AT_ONCE = 1024

_CURVES = {
    "drift_velocity": ("cm/s", units.CM_PER_S, "drift velocity v"),
    "forward_velocity": ("cm/s", units.CM_PER_S, "forward velocity v_f"),
    "backward_velocity": ("cm/s", units.CM_PER_S, "backward velocity v_b"),
    "emitter_backward_velocity": ("cm/s", units.CM_PER_S, "backward velocity at the emitter w_b"),
    "collector_velocity": ("cm/s", units.CM_PER_S, "forward velocity at the collector w_f"),
    "diffusivity": ("cm²/s", units.CM2_PER_S, "diffusivity D"),
    "drift_current": ("A/cm²", units.A_PER_CM2, "drift current density e N_w v/l"),
    "emitter_current": ("A/cm²", units.A_PER_CM2, "emitter current density e j_e"),
}


def field_range_kV_cm(config: Config) -> tuple[float, float]:
    device, table = build_device(nominal(config)), config.coeffs
    low, high = (limit / units.KV_PER_CM for limit in field_limits(config, device))
    usual = interesting_field(config, device) / units.KV_PER_CM
    start = max(-usual / 8, SAFE_SHARE * low) if table.start_kV_cm is None else table.start_kV_cm
    stop = usual if table.stop_kV_cm is None else table.stop_kV_cm
    for key, value in (("start_kV_cm", start), ("stop_kV_cm", stop)):
        if not low < value < high:
            raise InputError(
                f"coeffs.{key}: {value:g} kV/cm {outside_phrase(config)}. Stay between {low:.4g} and {high:.4g} kV/cm."
            )
    if start >= stop:
        raise InputError(
            f"coeffs: the fields would run from {start:.4g} down to {stop:.4g} kV/cm. Give start_kV_cm and stop_kV_cm."
        )
    return start, stop


class CoeffsJob:
    """Computes the coefficients of the nominal period. That is quick, so it keeps nothing for a restart."""

    def __init__(self, config: Config) -> None:
        self._config, self._device = config, build_device(nominal(config))
        self._bulk = transport_of(config).uniform(self._device, 1)
        self._fields_kV_cm = evenly_spaced(*field_range_kV_cm(config), config.coeffs.points)
        self.streams: dict[str, dict[str, Column]] = {}
        self.done, self.progress = False, 0.0
        self._result = Result("coeffs", config, {}, {}, "stopped")

    def advance(self, poll: Poll) -> Rows:
        fields, parts = self._fields_kV_cm * units.KV_PER_CM, []
        for first in range(0, fields.size, FIELDS_AT_ONCE):
            self.progress = first / fields.size
            poll()
            parts.append(self._curves(fields[first : first + FIELDS_AT_ONCE]))
        variables = {"field": Variable(("field",), self._fields_kV_cm, "kV/cm", "electric field")}
        for name, (unit, factor, long_name) in _CURVES.items():
            variables[name] = Variable(
                ("field",), np.concatenate([part[name] for part in parts]) / factor, unit, long_name
            )
        variables |= layer_variables(self._config) | _filling(self._device)
        summary = self._summary(max(interesting_field(self._config, self._device), fields[-1]))
        warnings = validity_warnings(self._config) + (NOMINAL_CURVES,) * has_own_layers(self._config)
        self._result = Result("coeffs", self._config, variables, summary, warnings=warnings)
        self.done, self.progress = True, 1.0
        return {}

    def outcome(self) -> Result:
        return self._result

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot) -> None:
        pass

    def _curves(self, field: Vector) -> dict[str, Vector]:
        device = self._device
        forward, backward = self._bulk.fluxes(field)
        injected, returned, collected = contact_fluxes(self._config, device, field, forward - backward)
        per_flux = device.period / device.doping
        return {
            "drift_velocity": per_flux * (forward - backward),
            "forward_velocity": per_flux * forward,
            "backward_velocity": per_flux * backward,
            "emitter_backward_velocity": per_flux * returned,
            "collector_velocity": per_flux * collected,
            "diffusivity": per_flux * backward * device.period,
            "drift_current": forward - backward,
            "emitter_current": injected,
        }

    def _summary(self, highest: float) -> dict[str, Any]:
        """It is read from tables that choose their own resolution, so nothing in it depends on the stored fields."""
        config, device, contact = self._config, self._device, contact_of(self._config)
        bulk = flux_table(self._bulk, 0.0, highest)
        emitter = flux_table(barriers[0], 0.0, highest) if (barriers := contact.barriers(device)) else None

        def drift(field: Vector) -> Vector:
            return np.asarray(device.doping * np.subtract(*bulk(field)))

        def surplus(field: Vector) -> Vector:
            if emitter:
                return np.asarray(device.doping * emitter(field)[0] - drift(field))
            return contact_fluxes(config, device, field, drift(field)).injected - drift(field)

        def described(field: Vector) -> list[dict[str, float]]:
            return [
                {
                    "field_kV_cm": float(place / units.KV_PER_CM),
                    "velocity_cm_s": float(flux * device.period / device.doping / units.CM_PER_S),
                    "current_A_cm2": float(flux / units.A_PER_CM2),
                }
                for place, flux in zip(field, drift(field), strict=True)
            ]

        edges = np.union1d(bulk.edges, (emitter or bulk).edges)
        grid = np.unique(np.linspace(edges[:-1], edges[1:], 9))
        peaks, valleys = peaks_and_valleys(drift, grid)
        injects = contact_laws(contact, transport_of(config)).emitter is not None
        criterion = recycling(surplus, grid, peaks, valleys) if injects else Recycling("not-applicable")
        error = linear_form_error(config, device)
        bands = asdict(band_parameters(config.materials, config.superlattice.temperature_K, uses_gaps(config)))
        return {
            "materials": {name: value for name, value in bands.items() if value or "gap" not in name},
            "levels_meV": levels_of(device).tolist(),
            "miniband_widths_meV": miniband_widths(device).tolist(),
            "chemical_potential_meV": float(device.neutral_potentials[1]),
            "peaks": described(peaks),
            "valleys": described(valleys),
            **_scales(device, peaks[:1], drift(peaks[:1])),
            "recycling": criterion.kind,
            "crossing_field_kV_cm": criterion.crossing_field and criterion.crossing_field / units.KV_PER_CM,
            "linear_form_error": error if math.isfinite(error) else None,
        }


def _scales(device: Device, field: Vector, flux: Vector) -> dict[str, float | None]:
    """The scales of current, time and doping that the first peak sets, if there is one."""
    charge = device.permittivity * field
    scales = {
        "characteristic_current_A_cm2": flux / units.A_PER_CM2,
        "characteristic_time_ns": charge / flux,
        "dimensionless_doping": device.doping / charge,
    }
    return {name: float(value[0]) if value.size else None for name, value in scales.items()}


def _filling(device: Device) -> dict[str, Variable]:
    density = device.doping * np.logspace(-2, 1, 61)
    return {
        "sheet_density": Variable(("sheet_density",), density / units.PER_CM2, "cm⁻²", "electron sheet density"),
        "chemical_potential": Variable(
            ("sheet_density",),
            chemical_potential(device, levels_of(device)[0], density),
            "meV",
            "chemical potential above the bottom of the well",
        ),
    }
