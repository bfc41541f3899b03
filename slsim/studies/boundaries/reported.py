"""The datasets and the summary of `boundaries`."""

from dataclasses import replace

from slsim.results.quantities import Quantity as Q
from slsim.results.quantities import Report, alike, along, unless
from slsim.studies import reported as shared

POINTS = along(
    "point",
    Q("curve", "1", "number of the curve", "Numbers the curves, from 0. Draw no line from one to the next. Each runs "
      "so that its neutral mode is damped on its left, if the voltage's size grows to the right and the value upwards.",
      dtype="<i4"),
    Q("kind", "", "fold or hopf", "`fold` or `hopf`.", dtype="S4"),
    replace(shared.VOLTAGE, note="The source's."),
    Q("value", "", "value of the key", "The value of `boundaries.key`, in that key's unit."),
    Q("frequency", "MHz", "frequency of the neutral mode; 0 at a fold"),
    Q("changes_stability", "1", "whether a stationary state is stable on one side", dtype="?"),
    Q("criticality", "", "whether the small orbit is stable or not", "On a Hopf curve that changes the stability, "
      "`supercritical` or `subcritical`. It is empty elsewhere, and where it changes.", dtype="S13"),
    Q("special", "", "name of a special point", "Names a [special point or an end](boundaries.md#special-points) of "
      "the curve. Otherwise empty.", dtype="S15"),
    shared.FIELD,
)
CONTINUATIONS = along(
    "continuation",
    Q("continuation_value", "", "value of the key in a continuation", "The values at which curves were sought. A range "
      "with both signs of the voltage has them all twice, first for the sign of `start_V`."),
    Q("continuation_reach", "V", "voltage up to which it has given curves", "The voltage up to which each "
      "has given its curves, on its way out from 0 V."),
    Q("continuation_stable_states", "1", "number of stable stationary states at the voltage nearest to 0 V",
      "The number of stable stationary states at the voltage nearest to 0 V; −1 if it is not known.", dtype="<i4"),
)


def _extent(region: str, words: str, only: str) -> tuple[Q, ...]:
    return alike(
        Q(f"{region}_lowest_value", "", note=f"The least value of the key, in its unit, with {only}.",
          heading=f"{words} from the value", label=f"least value that\n{words}"),
        Q(f"{region}_highest_value", "", note="The greatest.", heading=f"{words} up to the value"),
        Q(f"{region}_from", "V", note="The lowest voltage of that region.", heading=f"{words} from"),
        Q(f"{region}_to", "V", note="Its highest.", heading=f"{words} up to"),
        only="there is such a region",
    )


FIGURES = (
    Q("key", "", note="The key that is varied."),
    Q("value_unit", "", note="Its unit, which is that of the values below.", heading="its values are in",
      applies=unless("")),
    Q("points", note="How many points there are."),
    Q("hopf_curves", note="How many curves of Hopf points they form.", label="Hopf curves"),
    Q("fold_curves", note="How many curves of folds.", label="fold curves"),
    *alike(
        Q("cusps", note="How many cusps lie on the border of a stable state."),
        Q("bogdanov_takens_points", note="The same for Bogdanov–Takens points.", heading="Bogdanov–Takens points"),
        Q("bautin_points", note="The same for Bautin points.", heading="Bautin points"),
        applies=unless(0),
    ),
    *_extent("oscillation", "oscillates", "no stable stationary state"),
    *_extent("multistability", "is multistable", "several stable stationary states"),
)
REPORT = Report("point", POINTS + CONTINUATIONS, FIGURES)
