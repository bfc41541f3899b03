"""The drift-diffusion model with shot noise, by explicit steps of a fixed length."""

import numpy as np

from benchmarks.script.drift_diffusion import DriftDiffusion
from benchmarks.script.sample import KV_CM, Array

SCHEMES = ("Euler–Maruyama", "Heun")


def transient(
    model: DriftDiffusion, voltage: float, times: Array, area_um2: float, scheme: str, substeps: int
) -> Array:
    """The fields [time, barrier] from a uniform one, with so many steps between two of the evenly spaced times."""
    rng, step, size = np.random.default_rng(1), (times[1] - times[0]) / substeps, model.sample.wells + 1
    spread = np.sqrt(step / (1e6 * area_um2 * model.sample.permittivity))
    fields = [field := model.shifted(np.zeros(size), 1e3 * voltage)]
    for _ in times[1:]:
        for kick in spread * rng.standard_normal((substeps, size)):
            onward, back = model.opposed_currents(field)
            moved = step * (onward - back)
            noise = np.sqrt(np.abs(onward + back)) * kick
            if scheme == "Heun":  # the noise keeps its strength from the start of the step, as Itô's sense asks
                guess = field + model.shares @ (moved + noise) - moved - noise
                moved = (moved + step * model.currents(guess)) / 2
            moved += noise
            field = field + model.shares @ moved - moved
        fields.append(field)
    return KV_CM * np.array(fields)
