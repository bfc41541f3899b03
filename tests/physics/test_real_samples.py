"""Two-band tunneling and unequal layers, against adaptive quadrature and their limits."""

from dataclasses import replace
from functools import cache
from math import cos, cosh, sin, sinh

import numpy as np
import pytest
from scipy.constants import e
from scipy.optimize import brentq

import slsim
from tests.from_config import model_of
from tests.physics.physics_tools import assert_close, compiled_fluxes
from tests.physics.printed import A_CM2, EMPTY, KV_CM, MEV, Sample
from tests.physics.real_sample import Stack, TwoBand

pytestmark = pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")

REAL = Sample(barrier_mass=0.15, height_eV=1.05, temperature_K=5, tunneling="two-band", gaps_eV=(1.519, 3.099))
TWO_BAND = {
    "GaAs-AlAs": REAL,
    "sharp-0K": replace(REAL, broadening_meV=0.1, temperature_K=0, emitter_cm3=1e17, collector_cm3=1e16),
    "dilute-broad": replace(REAL, well_nm=25, broadening_meV=20, doping_cm2=1e9, temperature_K=0.3),
    "hot-thick-low": replace(REAL, well_nm=7, barrier_nm=12, height_eV=0.3, temperature_K=350, barrier_mass=0.09),
    "narrow-gaps": replace(REAL, well_nm=6, barrier_nm=1.5, gaps_eV=(0.2, 1.06), temperature_K=77, doping_cm2=1e12),
    "light-measured": replace(REAL, barrier_mass=0.03, measured_meV=(45.0, 180.0), broadening_meV=(2.0, 9.0)),
}
UNEQUAL = {
    "published": Sample(temperature_K=30, barrier_mass=0.1, emitter_cm3=5e17),
    "bardeen": Sample(temperature_K=77, barrier_mass=0.15, tunneling="bardeen", broadening_meV=(2.0, 5.0, 9.0)),
    "two-band": replace(REAL, temperature_K=20),
    "fewer-levels": replace(REAL, well_nm=7.8, height_eV=0.33, barrier_mass=0.09, temperature_K=150),
}


def stacked(sample, kind, layers):
    tables = sample.tables(kind, len(layers[0]))
    names = ("well_width_nm", "barrier_width_nm", "doping_cm2")
    return slsim.Config.model_validate(tables | {"layers": dict(zip(names, layers, strict=True))})


@cache
def unequal(name):
    sample = UNEQUAL[name]
    layers = tuple(sample.well_nm + step for step in (0.7, -0.9, -0.9)), (3.6, 4.3, 3.9, 4.5), (1.2e11, 1.9e11, 1.4e11)
    return sample, layers, Stack(sample, *layers)


def profiles(stack, centres_kV_cm):
    """Fields about each centre, with 0.3 to 1.7 times its doping in each well; and those densities."""
    random, dopings = np.random.default_rng(2), np.array([well.doping for well in stack.wells[1:-1]])
    for centre in centres_kV_cm:
        densities = dopings * random.uniform(0.3, 1.7, dopings.size)
        fields = np.cumsum([0, *(e * (densities - dopings) / stack.nominal.eps_mean)])
        yield fields - fields.mean() + KV_CM * centre, densities


def assert_integrals(stack, config, centres_kV_cm):
    model, found, expected = model_of(config), [], []
    for fields, densities in profiles(stack, centres_kV_cm):
        mus = [well.mu(density) for well, density in zip(stack.wells[1:], densities, strict=False)]
        expected.append(stack.fluxes(mus, fields, config.model.kind == "local-field"))
        found.append(compiled_fluxes(model, fields))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("name", TWO_BAND)
def test_the_two_band_integrals(name):
    sample = TWO_BAND[name]
    stack = Stack(sample, [sample.well_nm] * 2, [sample.barrier_nm] * 3, [sample.doping_cm2] * 2)
    result = slsim.coeffs(slsim.Config.model_validate(sample.tables() | {"coeffs": {"points": 10}}))
    assert result.summary["levels_meV"] == pytest.approx(np.array(stack.nominal.levels) / MEV, rel=1e-9)
    mu, fields = stack.nominal.doped_mu, KV_CM * result["field"][[0, 2, 5, 9]]
    drift = [stack.between_wells(1, mu, mu, [field] * 3) for field in fields]
    injected = [stack.from_emitter(EMPTY, [field] * 3) for field in fields]
    np.testing.assert_allclose(A_CM2 * result["drift_current"][[0, 2, 5, 9]], drift, rtol=1e-6)
    assert_close(A_CM2 * result["emitter_current"][[0, 2, 5, 9]], injected, 1e-6)
    for kind in ("microscopic", "local-field"):
        config = slsim.Config.model_validate(sample.tables(kind, wells=2))
        assert_integrals(stack, config, (-8, 0.01, 5, 0.6 * result["field"][-1]))


@pytest.mark.parametrize("subband", [0, 1])
def test_the_two_band_miniband_has_the_kronig_penney_width(subband):
    layers = TwoBand(REAL)

    def bloch_cosine(energy_meV, target):
        energy, depth = MEV * energy_meV, layers.top - MEV * energy_meV
        k, alpha = layers.k(energy), layers.alpha(depth)
        ratio = alpha * layers.well_mass(energy) / (k * layers.barrier_mass(depth))
        phase, decay = k * layers.w, alpha * layers.d
        return cos(phase) * cosh(decay) + (ratio - 1 / ratio) / 2 * sin(phase) * sinh(decay) - target

    level = layers.levels[subband] / MEV
    edges = [brentq(bloch_cosine, level - 5, level + 5, args=(target,), xtol=1e-13) for target in (-1, 1)]
    summary = slsim.coeffs(slsim.Config.model_validate(REAL.tables() | {"coeffs": {"points": 2}})).summary
    assert summary["miniband_widths_meV"][subband] == pytest.approx(abs(edges[1] - edges[0]), rel=2e-6)


def test_with_huge_gaps_two_band_meets_bardeen():
    """What remains is the change of B across a line's width, and of α across the barrier."""
    sharp = replace(REAL, broadening_meV=1.0)
    samples = replace(sharp, gaps_eV=(1e9, 1e9)), replace(sharp, tunneling="bardeen", gaps_eV=None)
    two_band, bardeen = (slsim.coeffs(sample.tables(), {"coeffs.points": 2}).summary for sample in samples)
    assert two_band["levels_meV"] == pytest.approx(bardeen["levels_meV"], rel=1e-8)
    assert two_band["miniband_widths_meV"] == pytest.approx(bardeen["miniband_widths_meV"], rel=1e-7)
    assert two_band["peaks"][0]["current_A_cm2"] == pytest.approx(bardeen["peaks"][0]["current_A_cm2"], rel=0.02)


def test_a_gap_below_the_barriers_height_is_refused():
    with pytest.raises(slsim.InputError, match=r"barrier_gap_eV.*must exceed"):
        slsim.coeffs(replace(REAL, gaps_eV=(1.5, 1.0)).tables())


@pytest.mark.parametrize("kind", ["microscopic", "local-field"])
@pytest.mark.parametrize("name", UNEQUAL)
def test_the_integrals_between_unequal_wells(name, kind):
    sample, layers, stack = unequal(name)
    assert len({len(well.levels) for well in stack.wells[1:]}) == 1 + (name == "fewer-levels")
    assert_integrals(stack, stacked(sample, kind, layers), (-60, 0, 12, 90))


@pytest.mark.parametrize("name", UNEQUAL)
def test_the_tabulated_models_between_unequal_wells(name):
    sample, layers, stack = unequal(name)
    models = {kind: model_of(stacked(sample, kind, layers)) for kind in ("drift-diffusion", "drift", "narrow-line")}
    mus, dopings = np.transpose([(well.doped_mu, well.doping) for well in stack.wells[1:-1]])
    for fields, n in profiles(stack, (-40, 3, 12, 90)):
        seen, share = np.repeat(fields[:, None], 3, axis=1), n / dopings
        forward = np.array([stack.between_wells(i, mus[i - 1], EMPTY, seen[i]) for i in (1, 2)])
        backward = np.array([stack.between_wells(i, EMPTY, mus[i], seen[i]) for i in (1, 2)])
        injected, neutral = (stack.from_emitter(mu, seen[0]) for mu in (EMPTY, mus[0]))
        ends = injected + share[0] * (neutral - injected), share[2] * stack.to_collector(mus[2], seen[3], True)
        bulk = {
            "drift-diffusion": share[:2] * forward + share[1:] * backward,
            "drift": (forward + backward) * np.where(forward + backward > 0, share[:2], share[1:]),
            "narrow-line": [stack.narrow_line(i, n[i - 1], n[i], fields[i]) for i in (1, 2)],
        }
        found = {kind: compiled_fluxes(model, fields) for kind, model in models.items()}
        for kind, expected in bulk.items():
            assert_close(found[kind][1:3], expected, 1e-6, kind)
        assert_close(found["drift-diffusion"][[0, 3]], ends, 1e-6)
        full = [
            stack.from_emitter(stack.wells[1].mu(n[0]), seen[0]),
            stack.to_collector(stack.wells[3].mu(n[2]), seen[3], True),
        ]
        assert_close(found["narrow-line"][[0, 3]], full, 1e-6)
