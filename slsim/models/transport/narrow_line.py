"""The narrow-line model: a closed form between wells, with the local-field model's contacts.

J_i = r(F_i) {n_i − n_0 ln[1 + e^(−(U − U*)/kT) (e^(n_i+1/n_0) − 1)]} for U ≥ U*, and the mirror image below.
"""

from math import nan

from slsim.models.full_current.law import tunneling_contacts
from slsim.models.laws import WITH_NOISE, Flux, TableContents, Transport, local_flux, thermal_intensity, with_intensity
from slsim.models.rate_laws import Rates, in_lanes, one_barrier
from slsim.models.tables import rates as rate_tables
from slsim.models.tables.compiled_curves import entries_of
from slsim.models.tables.table import Site, Table
from slsim.native.formula import Layers, Real, formula, routine, where
from slsim.native.library import Library, shared_library
from slsim.physics import narrow_line
from slsim.physics.device import Device, barriers_alike, well_at
from slsim.physics.form import Form
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import Fields, filled_to, headroom, junction_at
from slsim.physics.uniform import NarrowLineBarrier
from slsim.physics.wells import density_of_states

ROUNDING = 5e-5
"""The least kT, over a neutral well's Fermi energy. At 0 K the current has a corner, which all the wells of a uniform
lattice reach at once, and no continuation gets through that."""


@formula
def _between_wells(
    device: Device, barrier: Layers, rates: Rates, field: Real, left: Real, right: Real, derive: int
) -> Flux:
    rate, _, rate_slope, _ = rates
    period = device.periods[barrier]
    step = period * field - device.alignments[barrier]
    uphill, downhill, sign = where(step >= 0, left, right), where(step >= 0, right, left), where(step >= 0, 1.0, -1.0)
    kT = max(device.thermal_energy, ROUNDING * device.doping / density_of_states(device))
    returning, by_downhill, by_climb = narrow_line.returning_density(device, downhill, abs(step), kT)
    surplus = sign * (uphill - returning)
    by_left, by_right = rate * where(step >= 0, 1.0, by_downhill), -rate * where(step >= 0, by_downhill, 1.0)
    flux = local_flux(rate * surplus, by_left, by_right, rate_slope * surplus - rate * by_climb * period)
    if derive != WITH_NOISE:
        return flux
    drop = step + narrow_line.fermi_difference(device, left, right, kT)
    return with_intensity(flux, thermal_intensity(device, flux.value, drop, -rate * by_climb))


def _escape_rates(form: Form) -> rate_tables.Rates:
    """Both rates are r. The returning density stays out of the table, since it depends on the density."""
    coupling = form.coupling

    @routine
    def rates(table: Table, site: Site, field: float) -> tuple[float, float]:
        device, barrier = table.device, site.layer
        left, right = well_at(device, barrier).levels[0], well_at(device, barrier + 1).levels[0]
        junction = junction_at(device, site.sides, barrier, left, right, Fields(field, field, field))
        rate = narrow_line.escape_rate(device, junction, coupling(device, junction, filled_to(junction)))
        return (rate, rate) if headroom(junction) > 0 else (nan, nan)

    return rates


def escape_library(device: Device) -> Library:
    return shared_library(
        f"{form_name(device)}-escape", lambda: {"fill": rate_tables.filling_with(_escape_rates(form_of(device)))}
    )


def _bulk_tables(device: Device, tolerance: float) -> TableContents:
    barriers = [NarrowLineBarrier(device, each) for each in barriers_alike(device)]
    return {"bulk": rate_tables.rate_table(barriers, tolerance, **entries_of(device, escape_library(device), "fill"))}


TRANSPORT = Transport(
    one_barrier(_between_wells),
    tunneling_contacts(local=True, with_bulk=False),
    _bulk_tables,
    NarrowLineBarrier,
    bulk_in_lanes=in_lanes(_between_wells),
)
