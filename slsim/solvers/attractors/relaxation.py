"""Holds a constant source until the trajectory has reached an attractor, as a point of a sweep does."""

import math
from dataclasses import dataclass

from slsim.native.formula import formula
from slsim.progress import Poll
from slsim.solvers.attractors.classifier import Attractor, Classifier
from slsim.solvers.circuit.vectors import perturbation
from slsim.solvers.snapshot import Snapshot, group, save, saved_values

FINE_RTOL = 1e-9
"""The tolerance beside an unstable state. The implicit method damps all that is smaller, even if it should grow."""

FIRST_LOOK = 4
"""The steps before the first look at the state, and the fewest between two looks. Later looks come ever more rarely."""

_SAVED = group("wait", "first_step last_step next_look reach returns_seen perturbed")


@formula
def look_after(steps: int, max_steps: int) -> int:
    """Give the count of steps at which to look at a relaxation next, when it has taken `steps` steps."""
    return min(steps + max(FIRST_LOOK, steps // 4), max_steps)


@dataclass
class Relaxation:
    """How far the wait for an attractor has come. Steps are counted as the trajectory counts them."""

    first_step: int
    last_step: int
    next_look: int
    reach: float
    returns_seen: int = 2
    perturbed: bool = False

    @staticmethod
    def begin(classifier: Classifier, max_steps: int) -> "Relaxation":
        first = classifier.trajectory.steps
        return Relaxation(first, first + max_steps, first + look_after(0, max_steps), classifier.reach())

    def advance(self, classifier: Classifier, most_steps: int = 2**62, poll: Poll = lambda: None) -> Attractor | None:
        """Run one burst. Gives the attractor once it is certain or the wait is over, and from then on the same."""
        trajectory, section = classifier.trajectory, classifier.section
        if trajectory.steps < self.next_look:
            trajectory.run(math.inf, min(self.next_look - trajectory.steps, most_steps))
        if (steps := trajectory.steps) < self.next_look:
            return None
        fixed_point = classifier.fixed_point(self.reach)
        if fixed_point and classifier.solver.is_stable():
            return Attractor("stationary", fixed_point=fixed_point)
        if steps == self.last_step:
            return classifier.oscillation(poll)
        if fixed_point and not self.perturbed:  # noise would drive a real sample off an unstable state
            size = min(self.reach, 0.1 * trajectory.equations.neighbour_scale)
            state = fixed_point.state + size * perturbation(fixed_point.state.size)
            trajectory.start(0.0, state, min(trajectory.rtol, FINE_RTOL))
            section.clear()
            self.perturbed, self.returns_seen = True, 2
        elif section.count > self.returns_seen:
            if (found := classifier.oscillation(poll, not classifier.has_waited_for_period())).state != "unsettled":
                return found
            self.returns_seen = section.count
        self.next_look = self.first_step + look_after(steps - self.first_step, self.last_step - self.first_step)
        return None

    def snapshot(self) -> Snapshot:
        return save(self, _SAVED)

    @staticmethod
    def restored(snapshot: Snapshot) -> "Relaxation | None":
        return Relaxation(**saved_values(snapshot, _SAVED)) if "wait.reach" in snapshot else None


def relax(classifier: Classifier, max_steps: int, poll: Poll) -> Attractor:
    """Run until the attractor is certain, or for at most `max_steps` steps."""
    relaxation = Relaxation.begin(classifier, max_steps)
    while not (attractor := relaxation.advance(classifier, poll=poll)):
        poll()
    return attractor
