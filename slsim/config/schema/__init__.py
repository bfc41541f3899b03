"""The whole config, in the user's units."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import PrivateAttr

from slsim.config.schema.device_tables import Contacts, Disorder, Layers, Materials, Model, Radiation, Superlattice
from slsim.config.schema.run_tables import Boundaries, Circuit, Coeffs, Measurement, Noise, Solver, Sweep, Transient
from slsim.config.schema.value_types import ConfigTable

DEFAULT_BAND_NUMBERS = {
    "well_mass": 0.067,
    "barrier_mass": 0.067,
    "barrier_height_eV": 1.0,
    "well_permittivity": 12.9,
    "barrier_permittivity": 10.06,
}
INITIAL_WORDS = ("uniform", "domains")
FIRST_LAYER = {"well_width_nm": 1, "barrier_width_nm": 0, "doping_cm2": 1}  # the last is always N


@dataclass(frozen=True)
class Remarks:
    """What was noticed while a config was read. Configs that differ only in this are equal."""

    warnings: tuple[str, ...] = field(default=(), compare=False)


class Config(ConfigTable):
    """All that describes a run, as the tables and keys of docs/config.md."""

    superlattice: Superlattice
    materials: Materials = Materials()
    contacts: Contacts = Contacts()
    model: Model = Model()
    layers: Layers | None = None
    disorder: Disorder | None = None
    radiation: Radiation | None = None
    circuit: Circuit = Circuit()
    coeffs: Coeffs = Coeffs()
    sweep: Sweep | None = None
    measurement: Measurement | None = None
    transient: Transient | None = None
    noise: Noise | None = None
    boundaries: Boundaries | None = None
    solver: Solver = Solver()

    _remarks: Remarks = PrivateAttr(default_factory=Remarks)

    @property
    def has_oscillator(self) -> bool:
        return any(table and table.oscillator for table in (self.sweep, self.transient))

    def layer_values(self, name: str) -> tuple[float, ...]:
        """Give the value of a key of [layers] for every well or barrier, before any disorder."""
        given = getattr(self.layers, name, None) or {}
        if isinstance(given, tuple):
            return given
        nominal = getattr(self.superlattice, name)
        return tuple(
            given.get(str(number), nominal) for number in range(FIRST_LAYER[name], self.superlattice.wells + 1)
        )


def with_values(config: Config, table: str, **values: Any) -> Config:
    """Copy a config, with other values in one table. They are not checked."""
    return config.model_copy(update={table: getattr(config, table).model_copy(update=values)})
