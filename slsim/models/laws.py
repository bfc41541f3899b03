"""The parts from which a model is put together: one law for each kind of barrier, and what is known of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slsim.config.schema import Config
from slsim.models.batch import Batch
from slsim.models.tables.table import Table
from slsim.native.formula import LANES, Real, Vector, exp, formula, lane_sum, load, shifted, store, where
from slsim.native.struct import Records, Struct
from slsim.physics.device import Device
from slsim.physics.junctions import Fields
from slsim.physics.uniform import UniformBarrier

WITH_NOISE: Any = np.int64(2)
"""As a law's last argument, this asks for the intensity of the shot noise as well as for the derivatives."""

NEAR_EQUILIBRIUM = 1e-3
"""Where |Δμ|/2kT < NEAR_EQUILIBRIUM, J coth(Δμ/2kT) is replaced by its limit, since J is the difference of two nearly
equal fluxes."""

_ABSENT: Any = None


class Sideband(Struct):
    tables: int  # the address of its own `Tables`


class Tables(Struct):
    """What a model's laws read besides the device. A model leaves out what it does not read."""

    # Of rates against the field.
    bulk: Table = _ABSENT  # its readers start at barrier 1
    emitter: Table = _ABSENT
    collector: Table = _ABSENT
    scratch: Vector = np.empty(0)  # for the bands of one block's Jacobian
    contact: Vector = np.empty(0)  # the numbers that the kind of contact asks for

    # For the full current; see `full_current`.
    batch: Batch = _ABSENT
    currents_entry: int = 0  # the address of the compiled function that answers a batch
    integrates: bool = False  # the batch then reads no supply table

    # Under radiation; see `sidebands`.
    shifts: Vector  # what the laws add to the field of each of the barriers 0…N
    sidebands: Records[Sideband] = _ABSENT
    weights: Vector = np.empty(0)  # [sideband, row]
    rows: int = 0
    parts: Vector = np.empty(0)  # for one sideband's currents, Jacobian and noise
    dark_entry: int = 0  # the addresses of the model's own `currents` and `noisy_currents`
    dark_noise_entry: int = 0


class Flux(NamedTuple):
    """J_i in electrons per area and time, which is NaN outside the model; then its derivatives and its noise.

    The derivatives are by the densities on the left and the right, and by the fields here, before and after.
    """

    value: Real
    by_left: Real
    by_right: Real
    by_field: Real
    by_before: Real
    by_after: Real
    intensity: Real
    """R_i, the forward plus the backward flux. It need only be right if the law was called WITH_NOISE."""


@formula
def local_flux(value: Real, by_left: Real, by_right: Real, by_field: Real) -> Flux:
    """A flux that does not depend on the neighbouring barriers' fields, and that flows one way, so that R = |J|."""
    return Flux(value, by_left, by_right, by_field, 0.0, 0.0, abs(value))


@formula
def with_intensity(flux: Flux, intensity: Real) -> Flux:
    """The same flux for a barrier that electrons cross both ways, with R = `intensity`."""
    return Flux(flux.value, flux.by_left, flux.by_right, flux.by_field, flux.by_before, flux.by_after, intensity)


@formula
def thermal_intensity(device: Device, flux: Real, drop: Real, slope: Real) -> Real:
    """R = J coth(Δμ/2kT) between two sides in thermal equilibrium, whose electrochemical potentials differ by `drop`.

    `slope` is ∂J/∂Δμ, which gives the limit at Δμ = 0: Johnson's noise. At 0 K, R = |J|.
    """
    kT = device.thermal_energy
    if kT == 0:
        return abs(flux)
    ratio = exp(abs(drop) * (-1 / kT))  # of the two fluxes
    return where(abs(drop) < NEAR_EQUILIBRIUM * 2 * kT, 2 * kT * slope, abs(flux) * (1.0 + ratio) / (1.0 - ratio))


Law = Callable[[Device, Tables, int, float, float, Fields, int], Flux]
"""law(device, tables, barrier, left, right, fields, with_derivatives) is the flux through barrier number `barrier`.

`left` and `right` are the densities of the wells beside it. That on a contact's side has no meaning.
"""


class Outputs(NamedTuple):
    """Where the currents of `Equations` go; if `derive` their Jacobian; and if that is WITH_NOISE their intensities."""

    currents: Vector
    jacobian: Vector
    noise: Vector
    derive: int


@formula
def equation_terms(device: Device, flux: Flux) -> tuple[Real, Real, Real, Real, Real]:
    """A current, the three bands of its Jacobian, and its intensity.

    Currents are fluxes over ε̄, which makes them rates of change of the field in Ampère's law, Eq. (33).
    """
    inverse = device.inverse_permittivity
    return (
        flux.value * inverse,
        flux.by_before * inverse - flux.by_left,
        flux.by_field * inverse + flux.by_left - flux.by_right,
        flux.by_after * inverse + flux.by_right,
        flux.intensity * inverse * inverse,
    )


@formula
def store_flux(device: Device, flux: Flux, row: int, out: Outputs) -> None:
    out.currents[row], below, diagonal, above, intensity = equation_terms(device, flux)
    if out.derive:
        out.jacobian[3 * row], out.jacobian[3 * row + 1], out.jacobian[3 * row + 2] = below, diagonal, above
    if out.derive == WITH_NOISE:
        out.noise[row] = intensity


InLanes = Callable[[Device, Tables, int, Vector, Outputs], bool]
"""It may store the currents of all the state's rows but the first and the last at once, and says whether it did."""

TableContents = dict[str, Any]
"""What a law reads, by its names in `Tables`."""
TableBuilder = Callable[[Device, float], TableContents]
"""Its second argument is the `table_tolerance`."""


def table_tolerance(rtol: float) -> float:
    """Give the relative size of a table's last Chebyshev terms. Its error is a tenth of that, so rtol/100."""
    return min(max(rtol / 10, 2e-8), 1e-5)


def no_shifts(device: Device) -> Vector:
    return np.zeros(device.wells + 1 + 2 * LANES)


def no_tables(device: Device, tolerance: float) -> TableContents:
    return {}


@formula
def poisson_density(device: Device, doping: Real, field_before: Real, field_after: Real) -> Real:
    """n_i = N_w,i + ε̄(F_i − F_i−1)/e, Eq. (51)."""
    return doping + device.permittivity * (field_after - field_before)


@formula
def _one_by_one(device: Device, tables: Tables, first_barrier: int, field: Vector, out: Outputs) -> bool:
    return False


@formula
def period_voltage(device: Device, first_barrier: int, field: Vector, gradient: Vector) -> float:
    """V = Σ l_i F_i over barriers 1 to N, Eq. (52), and its gradient. The fields start at `first_barrier`."""
    periods, last = shifted(device.periods, first_barrier), device.wells - first_barrier
    start, totals, gradient[0] = 1 - first_barrier, 0.0 * load(periods, 0), 0.0
    while start + LANES <= last + 1:
        store(gradient, start, load(periods, start))
        start, totals = start + LANES, totals + load(periods, start) * load(field, start)
    total = lane_sum(totals)
    for row in range(start, last + 1):
        gradient[row], total = periods[row], total + periods[row] * field[row]
    return total


@formula
def _no_excess(device: Device, tables: Tables) -> float:
    return 0.0


@dataclass(frozen=True)
class ContactLaws:
    """The laws of barriers 0 and N."""

    emitter: Law | None
    """None holds the first well's density instead, and takes the field of barrier 0 out of the state."""
    collector: Law
    tables: TableBuilder = no_tables
    held_excess: Callable[[Device, Tables], float] = _no_excess
    """Gives the electrons per area that the first well holds beyond its donors, where the emitter has no law."""
    with_bulk: bool = False
    """Their `tables` serve the barriers between wells too, and the transport's `bulk_in_lanes` stores every row."""


@dataclass(frozen=True)
class Transport:
    """A `model.kind`: the law between wells, and all that the rest of the program must know of it."""

    bulk: Law
    tunneling_contacts: ContactLaws
    tables: TableBuilder
    uniform: Callable[[Device, int], UniformBarrier] = UniformBarrier
    """The same law between neutral wells in a uniform field, for arrays."""
    voltage: Callable[[Device, int, Vector, Vector], float] = period_voltage
    bulk_in_lanes: InLanes = _one_by_one
    """A faster way through `bulk`; see `rate_laws` and `full_current`."""
    irradiated_tables: TableBuilder | None = None
    """If `bulk` is linear in its rates, tables of their sums over the sidebands of the device's radiation."""
    sums_sidebands: bool = False
    """It is under radiation, and its laws are evaluated once for each sideband."""
    linearised: bool = False
    """It replaces the full current by one that is linear in the densities."""
    diffuses: bool = True
    """A difference of densities drives a current at zero field."""
    warnings: Callable[[Config], Iterable[str]] = lambda config: ()
    """What a user of this model must be told about a config."""

    @property
    def has_contact_drops(self) -> bool:
        """Whether its voltage includes the band bending in the contacts, so that 0 V is equilibrium."""
        return self.voltage is not period_voltage


@dataclass(frozen=True)
class Contact:
    """A `contacts.kind`: its laws, and all that the rest of the program must know of it."""

    laws: Callable[[Transport], ContactLaws]
    """Unless there are `barriers`, `coeffs` also calls these laws, with arrays of fields."""
    numbers: Callable[[Config], list[float | None]] = lambda config: []
    """What its laws read from `Tables.contact`, in slsim's units."""
    barriers: Callable[[Device], tuple[UniformBarrier, ...]] = lambda device: ()
    """The emitter's and the collector's, if electrons tunnel through them."""
    zero_bias_warning: Callable[[Config, Transport], str | None] = lambda config, transport: None
    """Why a current flows at 0 V, if one does."""
