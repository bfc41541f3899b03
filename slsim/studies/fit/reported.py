"""The datasets and the summary of `fit`."""

from dataclasses import replace

from slsim.results.quantities import Quantity as Q
from slsim.results.quantities import Report, along
from slsim.studies.iv_sweep.reported import POINT_PROFILES, STATE

RESIDUAL = Q("residual", "A/cm²", "measured less computed", "The data less the best curve.", label="residual")
_SWEEP = {each.name: each for each in POINT_PROFILES}
DATASETS = (
    replace(_SWEEP["voltage"], note="The measured voltage."),
    _SWEEP["device_voltage"],
    replace(_SWEEP["current_density"], note="The best curve."),
    _SWEEP["current"],
    *along(
        "point",
        replace(STATE, note="As in a sweep. A stopped fit lacks this and `device_voltage`."),
        Q("direction", "1", "+1 towards the largest bias, −1 back"),
        Q("curve", "1", "number of the curve", "The curve to which the point belongs, from 0.", only="several curves"),
        Q("used", "1", "whether the point counts in the fit", "False for the points that are left out."),
        Q("measured_current_density", "A/cm²", note="The data, less the best config's offset. Amperes are divided by "
          "its area."),
        RESIDUAL,
        Q("measured_current", "A", note="The data in amperes.", only="`area_um2`"),
    ),
)
FIGURES = (
    Q("parameters", "", note="For each varied key: its `value` and standard `error`, its `start`, its bounds `low` and "
      "`high`, whether the data have `determined` it, and whether it is `at_bound`. A stopped fit has no errors."),
    Q("correlations", "", note="The correlation coefficient of each pair of keys, as `correlations[key][other]`."),
    Q("good_fit", note="False if the best curve [fits badly](measurements.md#judging-a-fit)."),
    Q("misfit", note="The mean relative size of the residuals."),
    Q("noise", note="What the data's noise alone would make it."),
    Q("points", note="How many points there are."),
    Q("left_out", note="How many of them are clipped or outside the window, and do not count."),
    Q("curves", "", note="For each curve: its `data`, its own `values` by key, its `points`, how many are `left_out`, "
      "and its `misfit`, `noise` and `outliers`.", only="several curves"),
    Q("outliers", note="How many lie over five times their curve's scatter from it. Repeated readings make one."),
    Q("data", "", note="A sentence that names the file, and the columns and units that were taken."),
    Q("data_sha256", "", note="The hash of the file, or of the two arrays as little-endian doubles, with NaN for "
      "masked entries. For several, the hash of their hashes."),
    Q("seed", note="Of the search."),
)
REPORT = Report("point", DATASETS, FIGURES)
