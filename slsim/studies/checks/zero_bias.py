"""The warning that a model carries a current at 0 V, with the size of that current."""

from contextlib import suppress

from slsim.errors import SolverError
from slsim.models.setup import Setup
from slsim.physics import units
from slsim.physics.device import wells_alike
from slsim.solvers.attractors.relaxation import relax
from slsim.studies.checks.validity import first_peak
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment

UNEQUAL_ZERO_BIAS = (
    "With unequal wells this model carries a small current at 0 V, since its contacts do not feel the difference "
    'between the chemical potentials of the outer wells. Only model.kind = "microscopic" reaches equilibrium.'
)

PHOTOCURRENT = (
    "Under radiation this device carries a current at 0 V, since its built-in fields are not symmetric. That is so "
    "even between equal contacts if they are highly doped, because the model bends the bands of the emitter and of the "
    "collector differently. That part of the current is an artifact, which jumps where a sweep passes 0 V."
)

NEGLIGIBLE = 1e-3
"""A share of the drift current's first peak."""

_MOST_STEPS = 2000


def zero_bias_warnings(setup: Setup, sign: int) -> tuple[str, ...]:
    """Give the warning, if there is one, for a run that comes to 0 V with this polarity."""
    warning = setup.contact.zero_bias_warning(setup.config, setup.transport)
    if not warning and any(wells_alike(setup.device)) and not setup.transport.has_contact_drops:
        warning = UNEQUAL_ZERO_BIAS
    if not warning and setup.device.sideband_order and setup.transport.has_contact_drops:
        warning = PHOTOCURRENT
    if not warning:
        return ()
    experiment = Experiment(setup, circuit_of(setup).drive(0.0), resolve_instability=False)
    with suppress(SolverError):
        experiment.start(experiment.drive, None, sign)
        if rest := relax(experiment.classifier, _MOST_STEPS, lambda: None).fixed_point:
            current = abs(experiment.model.current_density(rest.total_current))
            share = current * units.A_PER_CM2 / first_peak(setup.dark.nominal)
            size = f"Here it is {current:.3g} A/cm², or {100 * share:.3g} % of the drift current's first peak."
            return (f"{warning} {size}",) if share > NEGLIGIBLE else ()
    return (warning,)
