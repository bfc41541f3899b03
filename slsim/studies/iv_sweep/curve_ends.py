"""What a continuation tells the user about where its curve ends, and about the branches that it is missing."""

from decimal import ROUND_UP, Context

from slsim.errors import ModelLimitError, SolverError
from slsim.physics import units
from slsim.solvers.continuation.arclength import LostCurveError
from slsim.solvers.continuation.beyond import Ending, Search
from slsim.solvers.continuation.stationary_curve import StationaryCurve
from slsim.solvers.continuation.tracing import ContinuationState, EndlessCurveError, VoltageRange
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.field_range import outside_phrase, remedy_phrase

EMPTY_WELL = 1e-7
"""A well with less than EMPTY_WELL times its doping blocks the current."""


def missing_branches(search: Search, wanted: VoltageRange, sign: int) -> tuple[list[str], dict[str, float]]:
    """Give the warnings and the figures of the summary that follow from a search beyond the range."""
    volts, side = sign / units.VOLT, "to" if sign > 0 else "from"
    figures = {f"searched_{side}": search.highest * volts} if search.ending == Ending.GIVEN_UP else {}
    if search.lowest == wanted.high:
        return [], figures
    may_reach_lower = search.ending == Ending.GIVEN_UP and not search.has_cleared
    figures[f"all_branches_{side}"] = (wanted.low if may_reach_lower else search.lowest) * volts + 0.0
    advice = "The search did not see the curve rise again, so a larger range may not come to an end."
    if search.needed:
        needed = Context(prec=4, rounding=ROUND_UP).create_decimal_from_float(search.needed * volts)
        advice = (
            f"To find them, extend the range past {float(needed):g} V. The curve may fold back into that range too."
        )
    folds = f", with at least {search.folds} more {'fold' if search.folds == 1 else 'folds'}," if search.folds else ""
    warning = (
        f"The curve ends where it first reaches {wanted.high * volts:.6g} V, but further on it folds back as far as "
        f"{search.lowest * volts + 0.0:.4g} V. Those branches{folds} are missing here. {advice}"
    )
    return [warning], figures


def early_end_warning(experiment: Experiment, reached: ContinuationState, wanted: VoltageRange, outside: int) -> str:
    """Tell of a curve that has turned back short of the range's end, and leaves the model at the current `outside`."""
    model, volts = experiment.model, experiment.model.sign / units.VOLT
    return (
        f"The curve does not reach {wanted.high * volts:.6g} V. It turns back at {reached.highest * volts:.4g} V and "
        f"ends at {reached.point.voltage * volts:.4g} V, where the field in barrier {model.barrier(outside)} "
        f"{outside_phrase(experiment.setup)}. The result has all of it."
    )


def explained(error: LostCurveError, curve: StationaryCurve, experiment: Experiment, highest: float) -> SolverError:
    """Say why a curve that has reached the voltage `highest` cannot be followed further, and what would help."""
    model, setup, last = experiment.model, experiment.setup, error.last
    where = f"At {model.sign * last.voltage / units.VOLT:.6g} V"
    if isinstance(error, EndlessCurveError):
        return SolverError(
            f"{where}, the curve was given up: it keeps winding through unstable profiles, of which this device has "
            f"too many to follow. Try fewer wells, a range that ends before {model.sign * highest / units.VOLT:.4g} V "
            'or sweep.method = "relax".'
        )
    if (model.densities(model.fields(last.state)) < EMPTY_WELL * model.dopings).any():
        return ModelLimitError(
            f"{where}, an empty well blocks the current, so the stationary states do not form one curve. "
            'Try a higher temperature or sweep.method = "relax".'
        )
    if (outside := curve.blocked(last)) is not None:
        return ModelLimitError(
            f"{where}, the field in barrier {model.barrier(outside)} {outside_phrase(setup)}. "
            f"Try a smaller range or {remedy_phrase(setup)}."
        )
    return SolverError(f'{where}, the stationary curve could not be followed further. Try sweep.method = "relax".')
