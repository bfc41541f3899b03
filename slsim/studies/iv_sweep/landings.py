"""Where a device lands when its oscillation ends abruptly. That may depend on the phase at which it ends."""

from collections.abc import Iterator, Sequence

from slsim.models.model import DeviceModel
from slsim.physics import units
from slsim.solvers.circuit.system import System
from slsim.studies.iv_sweep.stations import Station

PHASES = 8
"""The oscillation is ended at this number of even moments of its period."""

MOST_LISTED = 5


def distinct(landings: list[Station], system: System) -> list[Station]:
    """Give each attractor once: first the one that most phases reach, and of equals that with the higher current."""
    groups: list[list[Station]] = []
    for landing in landings:
        if same := next((each for each in groups if each[0].is_same(landing, system.scale)), None):
            same.append(landing)
        else:
            groups.append([landing])
    return [each[0] for each in sorted(groups, key=lambda each: (-len(each), -each[0].total_current))]


def described(station: Station, model: DeviceModel) -> str:
    """Say what the device does there, in the user's units."""
    if station.is_at_rest:
        return f"rests at {model.current_density(model.sign * station.total_current):.4g} A/cm²"
    return f"oscillates at {1 / station.period / units.MHZ:.4g} MHz" if station.period > 0 else "oscillates"


def fork(choices: list[Station], model: DeviceModel) -> str:
    """Say at which voltage the device has a choice, and between what."""
    voltage = model.sign * choices[0].voltage / units.VOLT
    return f"at {voltage:.5g} V it {' or '.join(described(each, model) for each in choices)}"


def fork_warnings(forks: Sequence[str]) -> Iterator[str]:
    if forks:
        others = f"; and likewise at {len(forks) - MOST_LISTED} more voltages" if len(forks) > MOST_LISTED else ""
        yield (
            "Where an oscillation ends abruptly, the branch on which the device lands depends on its phase, as it "
            f"would in a sample: {'; '.join(forks[:MOST_LISTED])}{others}. The sweep goes on from the first named, "
            f"which the most of {PHASES} phases reach."
        )
