"""Keys that another key leaves without effect. Such a key says so, unless it is merely left over.

| the key is given ...                    | example                                               | outcome  |
|-----------------------------------------|-------------------------------------------------------|----------|
| before its switch, or with it in a file | a contact doping, then --set contacts.kind=ohmic      | harmless |
| with its switch, by --set or `changes`  | both of these by --set, or as the two axes of a scan  | warning  |
| after its switch, or without it         | --set contacts.doping_cm3=1e17 on an ohmic device     | refusal  |
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from slsim.commands import TABLES_OF, Command
from slsim.config.rules.draft import Draft, Faults, Origin, UnreadableError
from slsim.config.schema.keys import KEYS
from slsim.config.schema.kinds import CONTACT_DOPINGS, GAPS, KINDS_BY_KEY, TUNNELING_KINDS, Kind, kinds_with


class Switch(NamedTuple):
    """`keys` act only if `is_on` holds for one of `switches`; `needed` says that in words.

    Release 0.1.0 accepted the keys of a `lenient` switch and counted them in the hash, so they are only warned of.
    """

    switches: tuple[str, ...]
    is_on: Callable[[Any], bool]
    needed: str
    keys: tuple[str, ...]
    lenient: bool = False


def _when(switch: str, choices: list[str], *keys: str, lenient: bool = False) -> Switch:
    return Switch((switch,), choices.__contains__, "= " + " or ".join(f'"{each}"' for each in choices), keys, lenient)


_DISORDERS = ("disorder.well_width_nm", "disorder.barrier_width_nm", "disorder.doping_percent")
_STEPPED = ["relax", "quasi-static"]
NOISES = ("noise.shot", "noise.voltage_rms_V")
_SWITCHES = (
    *(
        Switch((f"{table}.initial",), KEYS[f"{table}.initial"].is_path, "naming a result", (f"{table}.initial_point",))
        for table in ("sweep", "transient")
    ),
    *(Switch((f"{table}.lyapunov",), bool, "= true", (f"{table}.lyapunov_count",)) for table in ("sweep", "transient")),
    Switch(("transient.ac_amplitude_V",), bool, "above 0", ("transient.ac_frequency_MHz", "transient.ac_phase_deg")),
    _when("transient.until", ["switched"], "transient.switch_field_kV_cm"),
    _when("transient.initial", ["domains"], "transient.initial_wall"),
    _when("sweep.method", _STEPPED, "sweep.step_V", "sweep.lyapunov", "sweep.lyapunov_count"),
    _when("sweep.method", _STEPPED, "sweep.direction", "sweep.initial", lenient=True),
    _when("sweep.method", ["continuation"], "sweep.orbits"),
    _when("sweep.method", ["relax"], "sweep.start_from", lenient=True),
    Switch(_DISORDERS, bool, "above 0", ("disorder.seed",)),
    Switch(NOISES, bool, "switched on", ("noise.seed",)),
    Switch(("noise.voltage_rms_V",), bool, "above 0", ("noise.bandwidth_MHz",)),
)

# A key has no effect when all of these are given.
_OVERRULED_BY = {
    "contacts.doping_cm3": ("contacts.emitter_doping_cm3", "contacts.collector_doping_cm3"),
    **{
        f"materials.{layer}": tuple(
            f"materials.{name}"
            for name in (f"{layer}_mass", f"{layer}_permittivity", "barrier_height_eV", f"{layer}_gap_eV")
        )
        for layer in ("well", "barrier")
    },
}


def switches(command: Command) -> Iterator[Switch]:
    """Give the switches among the command's tables, also those that follow from the kinds."""
    for switch, kinds in KINDS_BY_KEY.items():
        yield from _switches_of_kinds(command, switch, tuple(kinds.values()))
    yield from (each for each in _SWITCHES if KEYS[each.switches[0]].table in TABLES_OF[command])


@cache
def _switches_of_kinds(command: Command, switch: str, kinds: tuple[Kind, ...]) -> list[Switch]:
    return [
        _when(switch, kinds_with(switch, key), key, lenient=command == "coeffs" and key in CONTACT_DOPINGS)
        for key in dict.fromkeys(key for kind in kinds for key in kind.uses + kind.needs)
    ]


def idle_keys(draft: Draft) -> Faults:
    """Refuse, or warn of, each key whose switch is off, by the table at the top of this file."""
    for switch in switches(draft.command):
        for key in switch.keys:
            if (origin := draft.origin(key)) and _asks_in_vain(draft, switch, key):
                fault = f"has no effect without {' or '.join(switch.switches)} {switch.needed}."
                switched = max(map(draft.origin, switch.switches))
                # Nobody reads a sweep's start or direction as left over, so these are warned of in a file too.
                is_noticed = origin > Origin.FILE or (switch.lenient and key not in CONTACT_DOPINGS)
                if origin > switched and not switch.lenient:
                    yield key, f"{fault} Set that too, or leave this out."
                elif origin >= switched and is_noticed:
                    draft.warnings.append(f"{key} {fault}")
    if draft.command == "coeffs":
        draft.warnings += (f"{key} has no effect on the coefficients." for key in _changed_in_vain_for_coeffs(draft))


def _asks_in_vain(draft: Draft, switch: Switch, key: str) -> bool:
    """A default asks for nothing, except that of a doping. Nor does "up", which is how a continuation goes anyway."""
    with suppress(UnreadableError):
        if not any(switch.is_on(draft[name]) for name in switch.switches):
            return key in CONTACT_DOPINGS or draft[key] not in (KEYS[key].field.default, "up")
    return False


def _changed_in_vain_for_coeffs(draft: Draft) -> list[str]:
    """The coefficients are those of one period. The file may describe the whole device, so only changes count."""
    unused = ["superlattice.area_um2"]
    if not draft.tables["layers"] and not draft.tables["disorder"]:
        unused.append("superlattice.wells")
    if draft.origin("contacts.excess") > draft.origin("contacts.kind"):
        unused.append("contacts.excess")
    return [key for key in unused if draft.origin(key) > Origin.FILE]


def overruled_keys(draft: Draft) -> Faults:
    for key, numbers in _OVERRULED_BY.items():
        origin = draft.origin(key)
        if origin <= Origin.FILE:
            continue
        needed = TUNNELING_KINDS[draft["model.tunneling"]].needs
        winners = {winner: draft.origin(winner) for winner in numbers if winner not in GAPS or winner in needed}
        fault = f"has no effect, because the config gives {', '.join(KEYS[name].name for name in winners)}, which win."
        if all(winners.values()) and max(winners.values()) < origin:
            yield key, f"{fault} Remove them, or set them instead."
        elif all(winners.values()):
            draft.warnings.append(f"{key} {fault}")


def unused_noise(draft: Draft) -> Faults:
    """Only a transient has noise. A file may serve all commands, but a sweep refuses noise that is meant for it."""
    for key in NOISES if "noise" not in draft.tables else ():
        if draft[key]:
            fault = f"has no effect: {draft.command} cannot use noise. Only a transient can."
            if draft.origin(key) > Origin.FILE and draft.command != "coeffs":
                yield key, fault
            else:
                draft.warnings.append(f"{key} {fault}")
