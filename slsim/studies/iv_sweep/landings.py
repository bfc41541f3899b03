"""Where a device lands when its oscillation ends or begins abruptly. That may depend on the oscillation's phase."""

from collections.abc import Iterator, Sequence

from slsim.models.model import DeviceModel
from slsim.physics import units
from slsim.solvers.circuit.system import System
from slsim.studies.iv_sweep.stations import Station

PHASES = tuple(int(f"{number:05b}"[::-1], 2) / 32 for number in range(32))
"""The moments at which an oscillation is ended, in periods, in the order of trying: 0, 1/2, 1/4, 3/4, 1/8 and so on."""

HOPF_PHASES = 8
"""A Hopf point is left at fewer phases, since its mode takes hundreds of cycles to grow."""

SAME_PERIOD = 0.01
"""Two landings whose periods differ by less than SAME_PERIOD are on their way to one oscillation."""

MOST_LISTED = 5


def are_enough(landings: list[Station], left: Station, system: System) -> bool:
    """Tell whether enough phases of `left` are tried. If opposite ones lead to one oscillation, it has only changed."""
    goes_on = len(landings) == 2 and not landings[0].is_at_rest and len(distinct(landings, system)) == 1
    return goes_on or len(landings) == (HOPF_PHASES if left.is_at_rest else len(PHASES))


def distinct(landings: list[Station], system: System) -> list[Station]:
    """Give each attractor once: first the one that most phases reach, and of equals that with the higher current."""
    groups: list[list[Station]] = []
    for landing in landings:
        if same := next((each for each in groups if each[0].is_same(landing, system.scale, SAME_PERIOD)), None):
            same.append(landing)
        else:
            groups.append([landing])
    return [each[0] for each in sorted(groups, key=lambda each: (-len(each), -each[0].total_current))]


def described(station: Station, model: DeviceModel) -> str:
    """Say what the device does there, in the user's units."""
    if station.is_at_rest:
        return f"rests at {model.current_density(model.sign * station.total_current):.4g} A/cm²"
    if station.state_word == "periodic":
        return f"oscillates at {1 / station.period / units.MHZ:.4g} MHz"
    return "moves without a period"


def fork(choices: list[Station], model: DeviceModel) -> str:
    """Say at which voltage the device has a choice, and between what."""
    voltage = model.sign * choices[0].voltage / units.VOLT
    return f"at {voltage:.5g} V it {' or '.join(described(each, model) for each in choices)}"


def fork_warnings(forks: Sequence[str]) -> Iterator[str]:
    if forks:
        others = f"; and likewise at {len(forks) - MOST_LISTED} more voltages" if len(forks) > MOST_LISTED else ""
        yield (
            "Where an oscillation ends or begins abruptly, the branch on which the device lands depends on its phase, "
            f"as in a sample: {'; '.join(forks[:MOST_LISTED])}{others}. The sweep goes on from the first named, "
            "which the phases that were tried reach most often."
        )
