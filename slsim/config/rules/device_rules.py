"""Checks that span several keys. Those that need the physics are made when the device is built."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise

from slsim.config import limits
from slsim.config.assignments import Problem
from slsim.config.rules.draft import Draft, Faults, UnreadableError
from slsim.config.rules.idle import idle_keys, overruled_keys, unused_noise
from slsim.config.rules.layers import layers_exist
from slsim.config.rules.run_rules import RUN_RULES
from slsim.config.schema.alloys import parse_alloy
from slsim.config.schema.keys import KEYS
from slsim.config.schema.kinds import GAPS, KINDS_BY_KEY, MODEL_KINDS, kinds_with


def broken_rules(draft: Draft) -> list[Problem]:
    """Apply the rules of the command's tables. A key that breaks several is reported for the first."""
    problems: list[Problem] = []
    for table in draft.tables:
        for rule in _RULES.get(table, ()):
            earlier = problems.copy()
            with suppress(UnreadableError):
                for key, fault in rule(draft):
                    if all(problem.key != key for problem in earlier[: limits.PROBLEMS_SHOWN]):
                        problems.append(Problem(f"{key} {fault}", key))
    return problems


def _subband_counts(draft: Draft) -> Faults:
    count, counted_by = draft["superlattice.subbands"], "subbands is"
    for name in ("levels_meV", "broadening_meV"):
        key = f"superlattice.{name}"
        if not isinstance(listed := draft[key], tuple):
            continue
        if not 1 <= len(listed) <= limits.SUBBANDS:
            yield key, f"lists {len(listed)} values. Give one per subband, for 1 to {limits.SUBBANDS} subbands."
        elif count is None:
            count, counted_by = len(listed), f"{name} lists"
        elif len(listed) != count:
            yield key, f"lists {len(listed)}, but {counted_by} {count}. Give one value per subband."


def _levels_increase(draft: Draft) -> Faults:
    for lower, upper in pairwise(draft["superlattice.levels_meV"] or ()):
        if upper <= lower:
            yield "superlattice.levels_meV", f"must increase, but {upper:g} follows {lower:g}. Start with the lowest."


def _materials(draft: Draft) -> Faults:
    names = {layer: draft[f"materials.{layer}"] for layer in ("well", "barrier")}
    alloys = {}
    for layer, name in names.items():
        try:
            if name is not None:
                alloys[layer] = parse_alloy(name)
        except ValueError as error:
            yield f"materials.{layer}", f'= "{name[:60]}" {error}.'
    if draft["materials.barrier_height_eV"] is not None:
        return
    unnamed = [layer for layer, name in names.items() if name is None]
    if len(unnamed) == 1:
        example = "GaAs" if unnamed == ["well"] else "AlAs"
        fix = f'Name it, as in {unnamed[0]} = "{example}", or give barrier_height_eV.'
        yield f"materials.{unnamed[0]}", f"is missing, and one name does not fix the barrier's height. {fix}"
    elif len(alloys) == 2:
        well, barrier = alloys.values()
        if well.substrate != barrier.substrate:
            fault = f"grows on {barrier.substrate} and {well.name} on {well.substrate}, and slsim has no strain"
            fix = "Pair GaAs with AlAs or its alloys and InGaAs with InAlAs, or give the numbers."
            yield "materials.barrier", f'= "{barrier.name}" {fault}. {fix}'
        elif barrier.aluminium <= well.aluminium:
            fault = f"is no barrier to {well.name}: its conduction band is not higher"
            yield "materials.barrier", f'= "{barrier.name}" {fault}. The barrier needs more aluminium than the well.'


def _kinds_have_their_numbers(draft: Draft) -> Faults:
    for switch, kinds in KINDS_BY_KEY.items():
        with suppress(UnreadableError):
            for key in kinds[draft[switch]].needs:
                name = f"materials.{KEYS[key].name.partition('_')[0]}" if key in GAPS else None
                if draft[key] is None and not (name and draft[name]):
                    from slsim.config.explain.values import allowed

                    fix = f"Give {allowed(KEYS[key])}" + (f", or the material's name as {name}." if name else ".")
                    yield key, f'is missing, and {switch} = "{draft[switch]}" needs it. {fix}'


def _model_fits_contacts(draft: Draft) -> Faults:
    model, contact = draft["model.kind"], draft["contacts.kind"]
    if (allowed := MODEL_KINDS[model].contacts) and contact not in allowed:
        fault = f"has no meaning in the {model} model, which solves for the contacts themselves"
        yield "contacts.kind", f'= "{contact}" {fault}. Use {_either(allowed)}, or another model.kind.'


def _model_takes_coefficients(draft: Draft) -> Faults:
    """Left-over coefficients are not harmless: the result would pass for that of the user's curves."""
    key, model = "model.coefficients", draft["model.kind"]
    if draft[key] is not None and model not in (allowed := kinds_with("model.kind", key)):
        yield key, f"has no meaning in the {model} model. Use model.kind = {_either(allowed)}, or leave this out."


def _either(names: Iterable[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)


# By the table that a command must use for them to apply.
_RULES: dict[str, tuple[Callable[[Draft], Faults], ...]] = {
    "superlattice": (_subband_counts, _levels_increase),
    "materials": (_materials,),
    "contacts": (_kinds_have_their_numbers, _model_fits_contacts),
    "model": (_model_takes_coefficients, idle_keys, overruled_keys, unused_noise),
    "layers": (layers_exist,),
    **RUN_RULES,
}
