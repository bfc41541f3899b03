"""The full current and its derivatives from the integral itself."""

from collections.abc import Callable
from math import isnan, nan
from typing import NamedTuple

from slsim.native.formula import NO, Vector, formula, routine
from slsim.physics.device import Device
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.junctions import Fields, Junction, junction_at

FIELD_STEP = 3e-5
"""The step of central differences in the field, in line widths per period. Their relative error is near 1e-9."""

BY_LEFT, BY_RIGHT, BY_FIELD, BY_BEFORE, BY_AFTER = range(5)
"""The places of the derivatives: by the two chemical potentials, and by the three fields."""


class Request(NamedTuple):
    """The current that is asked for."""

    sides: int
    barrier: int
    local: int
    """The barrier's own field stands in its neighbours too."""
    left: float
    right: float
    """The chemical potentials."""
    fields: Fields


Current = Callable[..., float]


@formula
def moved_junction(device: Device, request: Request, which: int, step: float) -> Junction:
    """The junction after one of its fields has moved, where `which` is BY_FIELD, BY_BEFORE or BY_AFTER."""
    before, here, after = request.fields
    fields = Fields(
        before + (step if request.local or which == BY_BEFORE else 0.0),
        here + (step if which == BY_FIELD else 0.0),
        after + (step if request.local or which == BY_AFTER else 0.0),
    )
    return junction_at(device, request.sides, request.barrier, request.left, request.right, fields)


@formula
def field_derivatives(request: Request) -> range:
    return range(BY_FIELD, BY_BEFORE if request.local else BY_AFTER + 1)


def direct_current(form: Form) -> Current:
    opposed = compiled_fluxes(form)

    @routine
    def current(device: Device, request: Request, junction: Junction, derive: int, slopes: Vector) -> float:
        forward, backward, by_left, by_right = opposed(device, junction, derive)
        if derive:
            slopes[BY_LEFT], slopes[BY_RIGHT] = by_left, -by_right
            step = FIELD_STEP * device.half_widths[0] / device.period
            for which in field_derivatives(request):
                slopes[which] = 0.0
                for shift in (step, -step):
                    rightward, leftward, _, _ = opposed(device, moved_junction(device, request, which, shift), NO)
                    slopes[which] += (rightward - leftward) / (2 * shift)
                if isnan(slopes[which]):
                    return nan
        return forward - backward

    return current
