"""What a trajectory comes to: its Poincaré section, its period, its Lyapunov exponents and its kind of motion."""

from slsim.solvers.attractors.classifier import UNSETTLED, Attractor, Classifier
from slsim.solvers.attractors.fronts import MOST_FRONTS, find_steepest, fronts_library
from slsim.solvers.attractors.lyapunov import Exponents, TangentSpace, dimension
from slsim.solvers.attractors.motion import MotionKind
from slsim.solvers.attractors.recurrence import Span
from slsim.solvers.attractors.relaxation import Relaxation, relax
from slsim.solvers.attractors.rest import exponents_at_rest
from slsim.solvers.attractors.section import PoincareSection, section_library
from slsim.solvers.attractors.variational import variational_library

__all__ = [
    "MOST_FRONTS",
    "UNSETTLED",
    "Attractor",
    "Classifier",
    "Exponents",
    "MotionKind",
    "PoincareSection",
    "Relaxation",
    "Span",
    "TangentSpace",
    "dimension",
    "exponents_at_rest",
    "find_steepest",
    "fronts_library",
    "relax",
    "section_library",
    "variational_library",
]
