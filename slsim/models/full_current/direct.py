"""The full current and its derivatives from the integral itself."""

from collections.abc import Callable
from math import isnan

from slsim.models.batch import ROW, Batch, fields_at, sides_at
from slsim.native.formula import routine
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.junctions import junction_at

FIELD_STEP = 3e-5
"""The step of central differences in the field, in line widths per period. Their relative error is near 1e-9."""


def direct_current(form: Form) -> Callable[[Batch, int], bool]:
    opposed = compiled_fluxes(form)

    @routine
    def fluxes(batch: Batch, at: int, move: int, step: float) -> tuple[float, float, float]:
        device, left, right = batch.device, batch.potentials[at], batch.potentials[at + 1]
        fields = fields_at(batch, at, move, step)
        junction = junction_at(device, sides_at(batch, at), batch.first + at, left, right, fields)
        forward, backward, by_left, by_right = opposed(device, junction, 0 if move else batch.moves)
        return forward - backward, by_left, -by_right

    @routine
    def integrate(batch: Batch, at: int) -> bool:
        """Answer for the batch's barrier `at`. Outside the model, its flux is NaN and this gives False."""
        step = FIELD_STEP * batch.device.half_widths[0] / batch.device.period
        for move in range(batch.moves + 1):
            flux, by_left, by_right = fluxes(batch, at, move, step)
            if move:
                flux = (flux - fluxes(batch, at, move, -step)[0]) / (2 * step)
            else:
                batch.by_sides[at], batch.by_sides[ROW + at] = by_left, by_right
            batch.fluxes[move * ROW + at] = flux
            if isnan(flux):
                batch.fluxes[at] = flux
                return False
        return True

    return integrate
