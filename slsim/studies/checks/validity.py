"""Warnings for a device that strains the model's assumptions at any bias. The worst of unequal layers counts."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

import numpy as np

from slsim.config import Config
from slsim.config.schema import with_values
from slsim.errors import InputError
from slsim.models.setup import Setup, set_up
from slsim.physics import units
from slsim.physics.bands import in_barrier
from slsim.physics.build import has_doped_contacts
from slsim.physics.device import Device, inner_barriers, wells_alike
from slsim.physics.radiation import photon_energy
from slsim.physics.tunneling import miniband_widths
from slsim.physics.wells import bound_count, bound_levels, supply
from slsim.studies.checks.linear_form import first_branch_fields, linear_form_error
from slsim.studies.device.field_range import first_barriers_interesting_field

LEAST_OPACITY = 2.0
"""αd. The tunneling formula drops terms of the order exp(−2αd), which is 2 % here."""
MOST_IN_SECOND_SUBBAND = 0.05
"""The share of a well's electrons. The model keeps them all in the first subband."""
MOST_LINEAR_ERROR = 0.5
"""A larger `linear_form_error` gets a warning. The examples, whose linear form gives the right kind of motion, stay
below MOST_LINEAR_ERROR."""
LEAST_ACTIVATION = 7.0
"""The distance from the supply to the barrier's top, in kT. A thousandth of the electrons then get that high."""
SEPARATION = 0.1
"""A rate or an energy is small against another if it is below SEPARATION × that one."""
MOST_TWO_BAND_FACTOR = 2.0
"""A smaller change of the current is within what a monolayer of barrier does."""


def validity_warnings(setup: Setup) -> tuple[str, ...]:
    config = setup.config
    unsaid = _two_band_advice(setup.dark.nominal) if "tunneling" not in config.model.model_fields_set else ()
    return (
        *_radiation_warnings(setup),
        *_device_warnings(setup.dark, setup.config.sweep is not None or setup.config.transient is not None),
        *setup.transport.warnings(config),
        *unsaid,
    )


def _radiation_warnings(setup: Setup) -> Iterator[str]:
    """The sum over sidebands needs a field that is fast, and a sine on the source must be slow."""
    device, table = setup.device, setup.config.transient
    if device.sideband_order and (rate := _fastest_rate(setup.dark.nominal)) > SEPARATION * device.photon / units.HBAR:
        yield (
            f"The lattice can follow the radiation: its charge responds at up to {rate / math.tau / units.THZ:.2g} "
            "THz. Photon-assisted tunneling, as in [radiation], holds only far above that. For a slower field, use "
            "transient.ac_amplitude_V."
        )
    photon = photon_energy((table.ac_frequency_MHz or 0) * units.MHZ) if table and table.ac_amplitude_V else 0
    if photon > SEPARATION * device.half_widths.min():
        yield (
            f"The sine's photon of {photon:.3g} meV is not small against the broadening, so the current does not "
            "follow the momentary field as this run assumes. Use [radiation] for photon-assisted tunneling."
        )


@lru_cache(maxsize=8)
def _fastest_rate(setup: Setup) -> float:
    """Give the largest rate of tunneling or of dielectric relaxation, up to the second resonance."""
    device, barrier = setup.device, setup.transport.uniform(setup.device, 1)
    near = np.add.outer(barrier.corners()[:4], np.linspace(-2, 2, 9) * device.half_widths[0] / device.period)
    fields = np.unique(np.clip(near, 0, first_barriers_interesting_field(setup)).round(9))
    forward, backward = barrier.fluxes(fields)
    relaxation = np.abs(np.diff(forward - backward) / np.diff(fields)) / device.permittivity
    return float(max(((forward + backward) / device.doping).max(), relaxation.max()))


@lru_cache(maxsize=8)
def _device_warnings(setup: Setup, compiled: bool) -> tuple[str, ...]:
    config, device = setup.config, setup.device
    checks = _coupling(device), _second_subband(device), _thermionic_current(config, device)
    return tuple(chain(*checks, _linear_form(setup, compiled)))


def _opacities(device: Device) -> list[float]:
    """αd of each barrier, at the higher of the first levels beside it."""
    first = device.levels[:: device.subbands]
    decay, _ = in_barrier(device, device.barrier_height - np.maximum(first[:-1], first[1:]))
    return list(device.barrier_widths * decay)


def _coupling(device: Device) -> Iterator[str]:
    if (opacity := min(_opacities(device))) < LEAST_OPACITY:
        yield f"The barriers are too transparent for the tunneling formula: αd is {opacity:.3g}, and should be large."
    if (width := max(miniband_widths(device, at)[0] for at in inner_barriers(device))) > device.half_widths[0]:
        yield (
            f"The lattice is not weakly coupled: its first miniband is {width:.3g} meV wide, against a broadening of "
            f"{device.half_widths[0]:.3g} meV. Sequential tunneling does not describe miniband transport."
        )


def _second_subband(device: Device) -> Iterator[str]:
    """It fills whether or not the config uses it."""
    wells = np.unique(wells_alike(device))
    wells = wells[(device.well_subbands[wells] > 1) | (bound_count(device, device.well_widths[wells]) > 1)]
    levels = device.levels.reshape(-1, device.subbands)[wells, :2]
    if device.subbands == 1:
        levels = levels + np.arange(2) * np.diff(bound_levels(device, device.well_widths[wells, None], [1, 2]))
    first, second = supply(device.neutral_potentials[wells, None] - levels, device.thermal_energy).T
    if (share := np.max(second / (first + second + 1e-300), initial=0)) > MOST_IN_SECOND_SUBBAND:
        yield f"The second subband holds {share:.0%} of the electrons. The model keeps them all in the first."


def _thermionic_current(config: Config, device: Device) -> Iterator[str]:
    """It rivals tunneling where its Boltzmann factor exceeds exp(−2αd)."""
    contacts = (device.emitter_fermi, device.collector_fermi) if has_doped_contacts(config) else ()
    supplied = max(device.neutral_potentials.max(), device.levels[:: device.subbands].max(), *contacts)
    if device.barrier_height - supplied < max(LEAST_ACTIVATION, 2 * max(_opacities(device))) * device.thermal_energy:
        yield (
            f"At {config.superlattice.temperature_K:g} K the supply of electrons reaches the barrier's top. "
            "The current over the barriers is not in the model, and may exceed the tunneling current."
        )


def _linear_form(setup: Setup, compiled: bool) -> Iterator[str]:
    if not setup.transport.linearised:
        return
    extremes = {1 + int(pick(setup.device.dopings[1:-1])) for pick in (np.argmin, np.argmax)}
    if (error := max(linear_form_error(setup, well, compiled) for well in extremes)) > MOST_LINEAR_ERROR:
        amount = f" (by {error:.0%} of its peak)" if math.isfinite(error) else ""
        yield (
            f"The linear form of the current is far from the full one for this device{amount}. "
            'Compare with model.kind = "local-field".'
        )


@lru_cache(maxsize=8)
def _two_band_advice(setup: Setup) -> tuple[str, ...]:
    """A config that names its materials describes a real sample, for which the default form can be far off."""
    config = setup.config
    if not (config.materials.well and config.materials.barrier) or config.model.coefficients:
        return ()
    try:
        factor = first_peak(set_up(with_values(config, "model", tunneling="two-band"))) / first_peak(setup)
    except InputError:  # the numbers given beside the names allow no two-band model
        return ()
    if 1 / MOST_TWO_BAND_FACTOR <= factor <= MOST_TWO_BAND_FACTOR:
        return ()
    size = float(f"{max(factor, 1 / factor):.2g}")
    return (
        f'With model.tunneling = "two-band", which suits real materials, the peak current would be {size:g} times '
        f'{"higher" if factor > 1 else "lower"}. Set that to compare with a measurement, or set "published" to keep '
        "the paper's form without this warning.",
    )


@lru_cache(maxsize=8)
def first_peak(setup: Setup) -> float:
    """Give the largest drift flux up to half the second resonance."""
    barrier, fields = setup.transport.uniform(setup.device, 1), first_branch_fields(setup)
    best = int(np.argmax(np.subtract(*barrier.fluxes(fields))[:-1]))
    return float(np.subtract(*barrier.fluxes(np.linspace(fields[max(best - 1, 0)], fields[best + 1], 17))).max())
