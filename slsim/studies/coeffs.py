"""The transport coefficients against the field, and what they say about the device."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from slsim.config import Config
from slsim.errors import InputError
from slsim.models.drift_diffusion import flux_table
from slsim.models.kinds import TRANSPORTS
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.build import build_device
from slsim.physics.coefficients import COLLECTOR, EMITTER
from slsim.physics.device import Device
from slsim.physics.materials import band_parameters
from slsim.physics.wells import chemical_potential
from slsim.solvers.snapshot import Snapshot
from slsim.studies.field_range import OUTSIDE, field_limits, interesting_field
from slsim.studies.job import Column, Poll, Rows
from slsim.studies.readings import subband_variables
from slsim.studies.recycling import Recycling, peaks_and_valleys, recycling
from slsim.studies.result import Result, Variable
from slsim.studies.validity import linear_form_error, validity_warnings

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
    device, table = build_device(config), config.coeffs
    low, high = (limit / units.KV_PER_CM for limit in field_limits(config, device))
    usual = interesting_field(config, device) / units.KV_PER_CM
    start = max(-usual / 8, 0.98 * low) if table.start_kV_cm is None else table.start_kV_cm
    stop = usual if table.stop_kV_cm is None else table.stop_kV_cm
    for key, value in (("start_kV_cm", start), ("stop_kV_cm", stop)):
        if not low < value < high:
            raise InputError(f"coeffs.{key}: {value:g} kV/cm {OUTSIDE}. Stay between {low:.4g} and {high:.4g} kV/cm.")
    if start >= stop:
        raise InputError(
            f"coeffs: the fields would run from {start:.4g} down to {stop:.4g} kV/cm. Give start_kV_cm and stop_kV_cm."
        )
    return start, stop


class CoeffsJob:
    """It is short, so it keeps nothing for a restart."""

    def __init__(self, config: Config) -> None:
        self._config, self._device = config, build_device(config)
        self._bulk = TRANSPORTS[config.model.kind].uniform
        self._fields_kV_cm = np.linspace(*field_range_kV_cm(config), config.coeffs.points)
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
        variables |= subband_variables(self._device) | _filling(self._device)
        summary = self._summary(max(interesting_field(self._config, self._device), fields[-1]))
        self._result = Result("coeffs", self._config, variables, summary, warnings=validity_warnings(self._config))
        self.done, self.progress = True, 1.0
        return {}

    def outcome(self) -> Result:
        return self._result

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot) -> None:
        pass

    def _curves(self, field: Vector) -> dict[str, Vector]:
        device, kind = self._device, self._config.contacts.kind
        forward, backward = self._bulk.fluxes(device, field)
        if kind == "tunneling":
            (injected, returned), (collected, _) = EMITTER.fluxes(device, field), COLLECTOR.fluxes(device, field)
        elif kind == "ohmic":
            injected, returned, collected = device.conductivity * field, 0 * field, device.conductivity * field
        else:
            injected, returned, collected = math.nan * field, math.nan * field, forward - backward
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
        """From tables that choose their own resolution, so nothing here depends on the stored fields."""
        device, kind = self._device, self._config.contacts.kind
        bulk = flux_table(device, self._bulk, 0.0, highest)
        emitter = flux_table(device, EMITTER, 0.0, highest) if kind == "tunneling" else None

        def drift(field: Vector) -> Vector:
            return np.asarray(device.doping * np.subtract(*bulk(field)))

        def surplus(field: Vector) -> Vector:
            return np.asarray(
                (device.doping * emitter(field)[0] if emitter else device.conductivity * field) - drift(field)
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

        edges = np.union1d(bulk.edges, (emitter or bulk).edges)
        grid = np.unique(np.linspace(edges[:-1], edges[1:], 9))
        peaks, valleys = peaks_and_valleys(drift, grid)
        criterion = Recycling("not-applicable") if kind == "fixed-density" else recycling(surplus, grid, peaks, valleys)
        error = linear_form_error(self._config, device)
        return {
            "materials": asdict(band_parameters(self._config.materials, self._config.superlattice.temperature_K)),
            "levels_meV": device.levels.tolist(),
            "chemical_potential_meV": device.doped_potential,
            "peaks": described(peaks),
            "valleys": described(valleys),
            **_scales(device, peaks[:1], drift(peaks[:1])),
            "recycling": criterion.kind,
            "crossing_field_kV_cm": criterion.crossing_field and criterion.crossing_field / units.KV_PER_CM,
            "linear_form_error": error if math.isfinite(error) else None,
        }


def _scales(device: Device, field: Vector, flux: Vector) -> dict[str, float | None]:
    """From the first peak, if there is one."""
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
            chemical_potential(device, density),
            "meV",
            "chemical potential above the bottom of the well",
        ),
    }
