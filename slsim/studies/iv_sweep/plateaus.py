"""Groups the maxima of a leg into plateaus, and gives those figures of each that the steps resolve."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from slsim.studies.iv_sweep.leg import CURRENT_PRECISION, RESOLUTION, SweepLeg, Table

PLATEAU_MARGIN = 1.1
"""The current has risen above a plateau when it exceeds PLATEAU_MARGIN × the highest tooth."""

COLLAPSE = 1.3
"""The current has collapsed when it lies below a plateau's lowest point divided by COLLAPSE."""


@dataclass
class _Group:
    """Maxima after each of which a barrier leaves the same domain, and the current falls back to the same level.

    `is_certain` is false if finer steps might have added a maximum that was left out.
    """

    domain: int
    maxima: list[int]
    highest: int
    is_first_of_domain: bool
    is_certain: bool = True


def plateaus_of(leg: SweepLeg, back: SweepLeg | None) -> Iterator[dict[str, Any]]:
    """Yield the figures of each plateau, with None for what is not resolved. `back` is the way down, if any."""
    groups = _groups(leg)
    for number, group in enumerate(groups):
        start, *later = group.maxima
        stop = groups[number + 1].maxima[0] if number + 1 < len(groups) else leg.current.size
        end, teeth = _end(leg, group, stop), [place for place in later if leg.is_at_rest[place]]
        if start == leg.maxima[0] and not leg.starts_before_first_peak and leg.is_static[start]:
            teeth.insert(0, start)
        oscillates = not leg.is_static[start:end].all()
        is_deep = leg.level[start : end + 1].min() < (1 - RESOLUTION) * leg.level[start]
        is_mere_dip = not (oscillates or is_deep or leg.crossed(start, end) > 0)
        if not teeth and (is_mere_dip or not group.is_first_of_domain):
            continue
        figures = dict.fromkeys(("from_V", "to_V", "teeth", "spacing_V", "current_A_cm2", "hysteresis_A_cm2"))
        if leg.locates(start):
            figures["from_V"] = leg.sign * float(leg.voltage[start])
        is_sampled = group.is_certain and RESOLUTION * (end - start) >= 1
        # A missed tooth just past the end would have prolonged the plateau.
        shows_every_tooth = is_sampled and leg.misses_no_tooth(start, min(end + 2, stop))
        if shows_every_tooth:
            figures["spacing_V"] = _spacing(leg, teeth)
            # A peak within two steps of 0 V may be two, since teeth crowd together while the domains form.
            if start > 2 or leg.voltage[0] > 0:
                figures["teeth"] = len(teeth)
        # The means of oscillations make a smooth curve, whose end and level a few missed teeth do not change.
        if shows_every_tooth or (is_sampled and leg.is_static[start:end].mean() < 0.5):
            voltage, current = leg.voltage[start + 1 : end + 1], leg.current[start + 1 : end + 1]
            figures |= {"to_V": leg.sign * float(voltage[-1]), "current_A_cm2": leg.sign * float(current.mean())}
            if back:
                figures["hysteresis_A_cm2"] = _hysteresis(leg, back, leg.voltage[start], voltage, current)
        yield figures


def _groups(leg: SweepLeg) -> list[_Group]:
    """A dip on the slope after a plateau does not fall back to it, and is left out."""
    groups, current = list[_Group](), leg.level
    rises = np.abs(np.diff(current, append=current[-1]))
    for top, bottom in zip(leg.maxima.tolist(), leg.minima.tolist(), strict=True):
        domain = _domain_left(leg, top, bottom)
        if not groups or domain > groups[-1].domain:
            groups.append(_Group(domain, [top], top, is_first_of_domain=True))
            continue
        group, highest = groups[-1], groups[-1].highest
        if current[bottom] < PLATEAU_MARGIN * current[highest]:
            group.maxima.append(top)
            group.highest = max(highest, top, key=current.item)
            continue
        # Between the points, a tooth may be higher and a minimum lower by the rise of one step.
        if current[bottom] - rises[bottom] < PLATEAU_MARGIN * (current[highest] + rises[highest - 1]):
            group.is_certain = False
        if len(group.maxima) == 1:  # that one may have been a mere dip on the way to the plateau
            groups.append(_Group(group.domain, [top], top, is_first_of_domain=False, is_certain=group.is_certain))
    return groups


def _domain_left(leg: SweepLeg, top: int, bottom: int) -> int:
    """Give the domain of the barrier that gives way as the current falls. In an oscillation, give the lowest domain."""
    step = top + int(leg.steps["hop"][top:bottom].argmax())
    if not leg.is_static[step]:
        return int(leg.rows["lowest"][top])
    # Where a contact's barrier gives way, none between the wells does.
    return int(leg.steps["hop_from"][step]) if leg.steps["hop"][step] > 0 else 0


def _end(leg: SweepLeg, group: _Group, stop: int) -> int:
    """A plateau lasts until the current rises above its teeth or collapses, and at most until the place `stop`."""
    current, (start, *later), last = leg.level, group.maxima, group.maxima[-1]
    if later and COLLAPSE * current[last:stop].min() < current[start:last].min():
        return last + int(np.diff(current[last:stop]).argmin())
    top = current[later].max() if leg.is_at_rest[later].any() else current[start]
    above = np.flatnonzero(current[last + 1 : stop] > PLATEAU_MARGIN * top)
    return last + int(above[0]) if above.size else stop - 1


def _spacing(leg: SweepLeg, teeth: list[int]) -> float | None:
    """Give the mean distance of neighbouring teeth, which is finer than the step. Gaps and pairs do not count."""
    if len(teeth) < 2:
        return None
    distances = np.diff(leg.voltage[teeth])
    usual = distances[np.abs(distances / np.sort(distances)[distances.size // 2] - 1) < 0.6]
    step = np.diff(leg.voltage[teeth[0] : teeth[-1] + 1]).max()
    return float(usual.mean()) if step < RESOLUTION * usual.sum() else None


def _hysteresis(leg: SweepLeg, back: SweepLeg, from_V: float, voltage: Table, current: Table) -> float | None:
    """Give the mean by which the current exceeds that of the way back, if twice its standard error is small."""
    shared = (back.voltage[0] <= voltage) & (voltage <= back.voltage[-1])
    if not shared.any():
        return None
    gap = float((current - np.interp(voltage, back.voltage, back.current))[shared].mean())
    variance = sum(each.variance_of_sum(max(from_V, back.voltage[0]), voltage[shared][-1]) for each in (leg, back))
    negligible = CURRENT_PRECISION * np.abs(current).mean()
    if 2 * np.sqrt(variance) / shared.sum() > max(RESOLUTION * abs(gap), negligible):
        return None
    return gap if abs(gap) > negligible else 0.0
