"""From a config to a Device: the one place where the user's description becomes slsim's numbers."""

from functools import lru_cache

import numpy as np

from slsim.commands import DEVICE_TABLES
from slsim.config.schema import Config
from slsim.config.schema.device_tables import Superlattice
from slsim.config.schema.kinds import CONTACT_KINDS
from slsim.errors import InputError
from slsim.native.formula import LANES, Vector
from slsim.physics import contacts, units
from slsim.physics.device import Device, first_alike
from slsim.physics.forms import FORMS
from slsim.physics.layers import has_own_layers, layer_values
from slsim.physics.materials import band_parameters, uses_gaps
from slsim.physics.radiation import add_radiation
from slsim.physics.subbands import subband_levels
from slsim.physics.wells import chemical_potential


def contact_dopings_cm3(config: Config, mirrored: bool = False) -> tuple[float, float]:
    """The dopings of the contact that injects and of the one that collects. Mirroring makes them trade places."""
    emitter = config.contacts.emitter_doping_cm3 or config.contacts.doping_cm3
    collector = config.contacts.collector_doping_cm3 or config.contacts.doping_cm3
    return (collector, emitter) if mirrored else (emitter, collector)


def has_doped_contacts(config: Config) -> bool:
    return "contacts.doping_cm3" in CONTACT_KINDS[config.contacts.kind].uses


def is_own_mirror_image(config: Config) -> bool:
    return len(set(contact_dopings_cm3(config))) == 1 and not has_own_layers(config)


def device_description(config: Config) -> Config:
    """The config without the tables of any command. It is the key of whatever is computed once per device."""
    return Config(**{name: getattr(config, name) for name in DEVICE_TABLES})


def nominal(config: Config) -> Config:
    """The config with equal layers, those of [superlattice]."""
    return config.model_copy(update={"layers": None, "disorder": None})


def build_device(config: Config, mirrored: bool = False) -> Device:
    """Callers share the device, so its arrays are read-only. Negative bias uses the `mirrored` one."""
    return _build_device(device_description(config), mirrored and not is_own_mirror_image(config))


@lru_cache(maxsize=16)
def _build_device(config: Config, mirrored: bool) -> Device:
    if has_own_layers(config):
        build_device(nominal(config))  # results and warnings refer to the nominal period, so it too must be valid
    device = _without_layers(config, mirrored)
    values = layer_values(config)
    levels = subband_levels(config.superlattice, device, values.well_width_nm)
    order = slice(None, None, -1 if mirrored else 1)
    _add_barriers_and_widths(device, values.well_width_nm[order], values.barrier_width_nm[order])
    _add_electrons(device, config.superlattice, _padded(levels[order]), _padded(values.doping_cm2[order]))
    weights = FORMS[config.model.tunneling].line_weights
    device.line_weights = weights(device, np.repeat(device.well_widths, device.subbands), device.levels)
    _check_fermi_levels(config, device)
    if config.radiation:
        add_radiation(device, config.radiation)
    for name in device.fields:
        if isinstance(array := getattr(device, name), np.ndarray):
            padded = np.append(array, (array[-1],) * LANES)
            padded.flags.writeable = False
            setattr(device, name, padded[: array.size])
    return device


def _padded(layers: Vector) -> Vector:
    """The first and the last are repeated, as for wells 0 and N + 1."""
    return np.concatenate([layers[:1], layers, layers[-1:]])


def _without_layers(config: Config, mirrored: bool) -> Device:
    layers, form = config.superlattice, FORMS[config.model.tunneling]
    bands = band_parameters(config.materials, layers.temperature_K, uses_gaps(config))
    well, barrier = layers.well_width_nm, layers.barrier_width_nm
    dispersion = 2 * bands.well_mass / units.HBAR2_OVER_MASS
    mass_ratio = bands.barrier_mass / bands.well_mass
    well_permittivity = bands.well_permittivity * units.VACUUM_PERMITTIVITY
    barrier_permittivity = bands.barrier_permittivity * units.VACUUM_PERMITTIVITY
    permittivity = (well + barrier) / (well / well_permittivity + barrier / barrier_permittivity)
    emitter_doping, collector_doping = (doping * units.PER_CM3 for doping in contact_dopings_cm3(config, mirrored))
    thermal_energy = layers.temperature_K * units.BOLTZMANN
    emitter = contacts.contact_energies(emitter_doping, dispersion, thermal_energy)
    collector = contacts.contact_energies(collector_doping, dispersion, thermal_energy)
    depletion_field = contacts.depletion_field(collector_doping, collector.bending, well_permittivity)
    return Device(
        wells=layers.wells,
        period=well + barrier,
        doping=layers.doping_cm2 * units.PER_CM2,
        thermal_energy=thermal_energy,
        form=list(FORMS).index(config.model.tunneling),
        mid_barrier=form.mid_barrier,
        constant_confinement=form.constant_confinement,
        barrier_height=bands.barrier_height_eV * units.EV,
        well_dispersion=dispersion,
        barrier_dispersion=dispersion * mass_ratio,
        mass_ratio=mass_ratio,
        inverse_well_gap=1 / (bands.well_gap_eV * units.EV) if bands.well_gap_eV else 0.0,
        inverse_barrier_gap=1 / (bands.barrier_gap_eV * units.EV) if bands.barrier_gap_eV else 0.0,
        permittivity=permittivity,
        inverse_permittivity=1 / permittivity,
        well_permittivity=well_permittivity,
        barrier_permittivity=barrier_permittivity,
        emitter_fermi=emitter.fermi,
        emitter_screening=contacts.screening_length(emitter_doping, emitter.bending, well_permittivity),
        collector_fermi=collector.fermi,
        collector_bending=collector.bending,
        collector_doping=collector_doping,
        collector_critical_field=depletion_field * well_permittivity / permittivity,
    )


def _add_barriers_and_widths(device: Device, well_widths: Vector, barrier_widths: Vector) -> None:
    device.well_widths, device.barrier_widths = _padded(well_widths), barrier_widths
    device.well_drops = device.permittivity * device.well_widths / device.well_permittivity
    device.barrier_drops = device.permittivity * barrier_widths / device.barrier_permittivity
    device.drops_before, device.drops_after = (_padded(device.barrier_drops)[part] for part in np.s_[:-2, 2:])
    periods = device.barrier_drops + (device.well_drops[:-1] + device.well_drops[1:]) / 2
    # Between nominal layers the sum is l, but for rounding.
    device.periods = np.where(np.abs(periods - device.period) < 1e-14 * device.period, device.period, periods)


def _add_electrons(device: Device, layers: Superlattice, levels: Vector, dopings_cm2: Vector) -> None:
    """`levels` is [well, subband], with NaN for those that a well does not bind."""
    device.subbands, device.well_subbands = levels.shape[1], np.isfinite(levels).sum(axis=1)
    device.levels = np.fmax.accumulate(levels, axis=1).ravel()
    device.alignments = np.diff(levels[:, 0])
    device.half_widths = np.full(device.subbands, layers.broadening_meV)
    device.dopings = dopings_cm2 * units.PER_CM2
    distinct, which = np.unique(first_alike(levels[:, 0], device.dopings), return_inverse=True)
    device.neutral_potentials = chemical_potential(device, levels[distinct, 0], device.dopings[distinct])[which]


def _check_fermi_levels(config: Config, device: Device) -> None:
    fullest = int(np.argmax(device.neutral_potentials[1:-1])) + 1
    equal = np.ptp(device.neutral_potentials) == 0
    levels = {"superlattice.doping_cm2" if equal else f"The doping of well {fullest}": device.neutral_potentials.max()}
    if has_doped_contacts(config):
        levels["contacts.doping_cm3"] = max(device.emitter_fermi, device.collector_fermi)
    for cause, fermi in levels.items():
        if fermi >= device.barrier_height:
            raise InputError(
                f"{cause} puts the Fermi level at {fermi:.4g} meV, above the barrier's edge at "
                f"{device.barrier_height:.4g} meV, which is outside the model. Lower the doping or raise the barrier."
            )
