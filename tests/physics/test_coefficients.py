"""The transport coefficients and the models' compiled currents, against the printed formulas."""

from functools import cache, partial

import numpy as np
import pytest
from scipy.constants import e

import slsim
from slsim.physics import units
from tests.from_config import look_up, model_of
from tests.physics.physics_tools import assert_close, compiled_fluxes
from tests.physics.printed import A_CM2, KV_CM, SAMPLES, Printed, Sample

CURVES = {
    "drift_velocity": 1e-2,
    "diffusivity": 1e-4,
    "emitter_current": A_CM2,
    "emitter_backward_velocity": 1e-2,
    "collector_velocity": 1e-2,
}
every_sample = pytest.mark.parametrize("name", SAMPLES)


def config(sample, kind="drift-diffusion", wells=4, **tables):
    return slsim.Config.model_validate(sample.tables(kind, wells) | tables)


@cache
def printed(name):
    return Printed(SAMPLES[name])


@cache
def checked_curves(name):
    """slsim's coefficients; the points of both signs at which they are checked, peaks included; the printed values."""
    result = slsim.coeffs(config(SAMPLES[name]))
    zero = np.searchsorted(result["field"], 0)
    peaks = [np.abs(result[curve]).argmax() for curve in CURVES]
    points = np.unique([0, zero // 2, zero - 1, zero, zero + 9, zero + 40, 300, 450, 750, 900, *peaks])
    return result, points, np.transpose([printed(name).coefficients(KV_CM * result["field"][i]) for i in points])


def model_tables(name):
    """Functions of the field that give both curves of each table that a run reads at the default tolerance."""
    model = model_of(config(SAMPLES[name]), rtol=None)

    def curves(part, fields):
        table = getattr(model.equations.tables, part)
        return np.transpose([look_up(table, 0, field) for field in fields])

    return {part: partial(curves, part) for part in ("bulk", "emitter", "collector")}


def profiles(device, centres_kV_cm, wells=4):
    """Fields about each centre, with 0.2 to 1.8 times the doping in the wells; and those densities."""
    random = np.random.default_rng(1)
    for centre in centres_kV_cm:
        densities = device.doping * random.uniform(0.2, 1.8, wells)
        fields = np.cumsum([0, *(e * (densities - device.doping) / device.eps_mean)])
        yield fields - fields.mean() + KV_CM * centre, densities


@every_sample
def test_coefficients(name):
    result, points, expected = checked_curves(name)
    for (curve, unit), values in zip(CURVES.items(), expected, strict=True):
        assert_close(unit * result[curve][points], values, 1e-6, curve)


@every_sample
def test_tables(name):
    result, points, expected = checked_curves(name)
    tables, period = model_tables(name), printed(name).period
    fields = result["field"][points] * units.KV_PER_CM
    forward, backward = 1e9 * period * tables["bulk"](fields)
    inward, outward = 1e9 * period * tables["emitter"](fields)
    found = (
        forward - backward,
        period * backward,
        inward * printed(name).doping / period,
        outward,
        1e9 * period * tables["collector"](fields)[0],
    )
    for curve, tabulated, values in zip(CURVES, found, expected, strict=True):
        assert_close(tabulated, values, 1e-6, curve)


@every_sample
def test_tables_follow_the_integrals_between_the_checked_points(name):
    result, _, _ = checked_curves(name)
    tables, fields = model_tables(name), result["field"] * units.KV_PER_CM
    cm_s = 1e11 * printed(name).period
    assert_close(cm_s * np.subtract(*tables["bulk"](fields)), result["drift_velocity"], 1e-6)
    inward, outward = tables["emitter"](fields)
    assert_close(1e9 * printed(name).doping * inward / A_CM2, result["emitter_current"], 1e-6)
    assert_close(cm_s * outward, result["emitter_backward_velocity"], 1e-6)
    assert_close(cm_s * tables["collector"](fields)[0], result["collector_velocity"], 1e-6)


@every_sample
@pytest.mark.parametrize("kind", ["microscopic", "local-field"])
def test_compiled_quadrature(name, kind):
    device, model, local = printed(name), model_of(config(SAMPLES[name], kind, wells=3)), kind == "local-field"
    found, expected = [], []
    resonance = (device.levels[1] - device.levels[0]) / (e * device.period) / KV_CM
    for fields, densities in profiles(device, (-12, 0, 5, resonance), wells=3):
        V, mu = device.barrier_drop(fields), [device.mu(density) for density in densities]
        seen = [[V[i]] * 3 if local else [V[max(i - 1, 0)], V[i], V[min(i + 1, 3)]] for i in range(4)]
        bulk = [device.between_wells(mu[i - 1], mu[i], *seen[i]) for i in (1, 2)]
        expected.append(
            [device.from_emitter(mu[0], *seen[0][1:]), *bulk, device.to_collector(mu[2], *seen[3][:2], local)]
        )
        found.append(compiled_fluxes(model, fields))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-10 * np.abs(expected).max())


def test_a_well_without_electrons_supplies_nothing():
    device = printed("9-4")
    fields = 10 * KV_CM - e * device.doping / device.eps_mean * np.array([0, 0, 1, 1])
    V, mu = device.barrier_drop(fields), device.doped_mu
    expected = [device.between_wells(mu, -np.inf, *V[:3]), device.between_wells(-np.inf, mu, *V[1:])]
    found = compiled_fluxes(model_of(config(SAMPLES["9-4"], "microscopic", wells=3)), fields)
    np.testing.assert_allclose(found[1:3], expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["9-4", "sharp-400K-heavy", "77K-bardeen-measured"])
def test_narrow_line_current(name):
    device, model = printed(name), model_of(config(SAMPLES[name], "narrow-line"))
    for fields, densities in profiles(device, (-30, 0, 4, 115)):
        expected = [device.narrow_line(densities[i - 1], densities[i], fields[i]) for i in (1, 2, 3)]
        V = device.barrier_drop(fields)
        emitter = device.from_emitter(device.mu(densities[0]), V[0], V[0])
        collector = device.to_collector(device.mu(densities[3]), V[4], V[4], depleted=True)
        np.testing.assert_allclose(compiled_fluxes(model, fields), [emitter, *expected, collector], rtol=1e-6)


@pytest.mark.parametrize("kind", ["drift-diffusion", "drift"])
def test_linear_currents_with_each_kind_of_contact(kind):
    sample, device = SAMPLES["9-4"], printed("9-4")
    ohmic, fixed = {"kind": "ohmic", "conductivity_S_m": 0.7}, {"kind": "fixed-density", "excess": 0.3}
    period, doping = device.period, device.doping
    for fields, n in profiles(device, (-8, 0, 40)):
        v, D, j_e, w_b, w_f = np.transpose([device.coefficients(field) for field in fields])

        def bulk(n, v=v[1:4], D=D[1:4]):
            if kind == "drift":
                return np.where(v > 0, n[:-1], n[1:]) * v / period
            return n[:-1] * v / period - np.diff(n) * D / period**2

        found = compiled_fluxes(model_of(config(sample, kind)), fields)
        assert_close(found, [j_e[0] - n[0] * w_b[0] / period, *bulk(n), n[3] * w_f[4] / period], 1e-6)
        found = compiled_fluxes(model_of(config(sample, kind, contacts=ohmic)), fields)
        assert_close(found[1:-1], bulk(n), 1e-6)
        if fields.min() > 0:
            assert_close(found[[0, -1]], 0.7 / e * np.array([fields[0], fields[4] * n[3] / doping]), 1e-9)
        found = compiled_fluxes(model_of(config(sample, kind, contacts=fixed)), fields)
        assert_close(found, [*bulk(np.array([1.3 * doping, *n[1:]])), n[3] * v[4] / period], 1e-6)


@pytest.mark.parametrize("kind", ["drift-diffusion", "narrow-line"])
@pytest.mark.parametrize("name", ["9-4", "77K-bardeen-measured"])
def test_reversing_the_field(name, kind):
    fields = {"start_kV_cm": -40, "stop_kV_cm": 40, "points": 81}
    result, period_cm = slsim.coeffs(config(SAMPLES[name], kind, coeffs=fields)), 100 * printed(name).period
    v, D = result["drift_velocity"], result["diffusivity"]
    assert (v[41:] > 0).all()
    assert_close(v[::-1], -v, 1e-13)
    assert_close(D[::-1], D + period_cm * v, 1e-13)
    assert_close(result["backward_velocity"], D / period_cm, 1e-13)
    assert_close(result["forward_velocity"], v + D / period_cm, 1e-13)
    assert_close(result["drift_current"], e * SAMPLES[name].doping_cm2 * v / period_cm, 1e-13)


def test_with_equal_masses_both_forms_of_the_coupling_are_the_same():
    published, bardeen = (slsim.coeffs(config(Sample(tunneling=form))) for form in ("published", "bardeen"))
    for curve in CURVES:
        assert_close(bardeen[curve], published[curve], 1e-13, curve)


def test_the_published_current_exceeds_the_consistent_one_by_the_ratio_of_the_masses():
    forms = (Sample(barrier_mass=0.15, tunneling=form) for form in ("published", "bardeen"))
    published, bardeen = (slsim.coeffs(config(sample), {"superlattice.subbands": 1}) for sample in forms)
    assert_close(published["drift_velocity"], 0.15 / 0.067 * bardeen["drift_velocity"], 1e-12)


def test_the_summary_follows_its_definitions():
    device, summary = printed("9-4"), checked_curves("9-4")[0].summary
    for kind, sign in (("peaks", 1), ("valleys", -1)):
        for turn in summary[kind]:
            v = [device.coefficients(KV_CM * turn["field_kV_cm"] * share)[0] for share in (0.999, 1, 1.001)]
            assert turn["velocity_cm_s"] == pytest.approx(100 * v[1], rel=1e-6)
            assert sign * v[0] < sign * v[1] > sign * v[2]
    assert (len(summary["peaks"]), len(summary["valleys"])) == (2, 1)
    field, velocity = KV_CM * summary["peaks"][0]["field_kV_cm"], summary["peaks"][0]["velocity_cm_s"] / 100
    current = e * device.doping * velocity / device.period
    assert summary["characteristic_current_A_cm2"] == pytest.approx(current / 1e4)
    assert summary["characteristic_time_ns"] == pytest.approx(1e9 * device.eps_mean * field / current)
    assert summary["dimensionless_doping"] == pytest.approx(e * device.doping / (device.eps_mean * field))


def test_the_linear_form_error_follows_its_definition():
    device, doping = printed("9-4"), printed("9-4").doping
    fields = np.linspace(0, 1, 25) ** 2 * (device.levels[1] - device.levels[0]) / (2 * e * device.period)
    mu = {share: device.mu(share * doping) for share in (0.5, 1, 1.5)}
    full, linear = [], []
    for field in fields:
        v, D = device.coefficients(field)[:2]
        for left, right in ((0.5, 1), (1.5, 1), (1, 0.5), (1, 1.5)):
            full.append(device.between_wells(mu[left], mu[right], *[device.barrier_drop(field)] * 3))
            linear.append(doping * (left * v - (right - left) * D / device.period) / device.period)
    expected = np.abs(np.subtract(full, linear)).max() / np.abs(full).max()
    assert checked_curves("9-4")[0].summary["linear_form_error"] == pytest.approx(expected, rel=1e-6)
