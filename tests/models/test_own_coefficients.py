"""model.coefficients: the user's own curves drive the same equations as slsim's."""

from pathlib import Path

import numpy as np
import pytest
from scipy.constants import e, epsilon_0
from scipy.integrate import solve_ivp

import slsim
from slsim.measured.coefficients import parse_coefficients

pytestmark = pytest.mark.usefixtures("workdir")
WELLS, PERIOD_CM, DOPING_CM2, SIGMA_S_CM = 6, 13e-7, 1.5e11, 0.005
CONFIG = {
    "superlattice": {
        "wells": WELLS,
        "well_width_nm": 9,
        "barrier_width_nm": 4,
        "doping_cm2": DOPING_CM2,
        "broadening_meV": 4,
    },
    "contacts": {"kind": "ohmic", "conductivity_S_m": 100 * SIGMA_S_CM},
    "model": {"coefficients": "mine.csv"},
    "transient": {"voltage_V": 0.15, "duration_ns": 5, "samples": 6},
    "sweep": {"stop_V": 0.3, "step_V": 0.05},
}


def velocity(field_kV_cm):
    return 4000 * field_kV_cm / (1 + (field_kV_cm / 5) ** 2) / 5 + 0.002 * field_kV_cm**3


def diffusivity(field_kV_cm):
    return 0.003 * np.exp(-field_kV_cm / 10)


def write_table(highest=120.0, scale=1.0):
    """In SI units, from high fields to low, with semicolons and decimal commas."""
    field = np.linspace(highest, 0, 1201)
    rows = np.column_stack([field * 1e5, scale * velocity(field) / 100, diffusivity(field) / 1e4])
    text = "".join(";".join(f"{each:.9e}" for each in row) + "\n" for row in rows)
    Path("mine.csv").write_text("F (V/m);v (m/s);D (m²/s)\n" + text.replace(".", ","), encoding="cp1252")


@pytest.mark.parametrize("example", ["13.3-2.7", "9-4-dipole"])
def test_exported_coefficients_give_the_same_period(cli, example):
    cli("coeffs", f"{example}.toml", "-o", "c.h5")
    cli("export", "c.h5", "-o", "c.csv")
    own = cli("transient", f"{example}.toml", "--json", "-o", "a.h5").json
    fed_back = cli("transient", f"{example}.toml", "--json", "--set", "model.coefficients=c.csv", "-o", "b.h5").json
    assert fed_back["period_ns"] == pytest.approx(own["period_ns"], rel=1e-5)
    assert fed_back["warnings"] == own["warnings"]


@pytest.mark.parametrize(("sign", "third_doping"), [(1, DOPING_CM2), (-1, DOPING_CM2), (1, 2.2e11), (-1, 2.2e11)])
def test_a_transient_agrees_with_scipy(sign, third_doping):
    dopings = np.where(np.arange(1, WELLS + 1) == 3, third_doping, DOPING_CM2)[::sign]
    permittivity = 13 / (9 / 12.9 + 4 / 10.06) * epsilon_0 * 10  # C/cm² per kV/cm

    def rates(time_s, field):
        density = dopings + permittivity * np.diff(field) / e
        inner = field[1:-1]
        backward = diffusivity(inner) / PERIOD_CM**2
        bulk = e * (density[:-1] * velocity(inner) / PERIOD_CM - np.diff(density) * backward)
        ohmic = SIGMA_S_CM * 1e3 * field
        currents = np.array([ohmic[0], *bulk, ohmic[-1] * density[-1] / DOPING_CM2])
        return (currents[1:].mean() - currents) / permittivity

    write_table()
    start = np.full(WELLS + 1, 0.15e-3 / WELLS / PERIOD_CM)
    expected = solve_ivp(rates, (0, 5e-9), start, "LSODA", np.linspace(0, 5e-9, 6), rtol=1e-10, atol=1e-10).y.T
    assert np.ptp(expected[-1]) > 10
    layers = {"layers.doping_cm2.3": third_doping} if third_doping != DOPING_CM2 else {}
    found = slsim.transient(CONFIG, {"transient.voltage_V": sign * 0.15} | layers)["field"]
    assert sign * found[:, ::sign] == pytest.approx(expected, abs=2e-3)


def test_coeffs_returns_the_table_and_its_mirror_image_and_follows_the_file():
    for scale in (1.0, 2.0):
        write_table(scale=scale)
        result = slsim.coeffs(CONFIG, {"coeffs": {"start_kV_cm": -120, "stop_kV_cm": 120, "points": 78}})
        field = result["field"]
        assert result["drift_velocity"] == pytest.approx(scale * velocity(field), rel=1e-6)
        mirrored = diffusivity(abs(field)) + PERIOD_CM * scale * velocity(np.maximum(-field, 0))
        assert result["diffusivity"] == pytest.approx(mirrored, rel=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"contacts.kind": "tunneling"},
        {"contacts.kind": "fixed-density", "contacts.excess": 0.1},
        {"layers.doping_cm2.3": 1.3e11},
    ],
)
def test_a_relaxed_sweep_lies_on_the_continued_curve(changes):
    write_table()
    changes = changes | {"sweep.stop_V": 0.02, "sweep.step_V": 0.02, "sweep.direction": "up"}
    relaxed = slsim.iv_sweep(CONFIG, changes)
    continued = slsim.iv_sweep(CONFIG, changes | {"sweep.method": "continuation"})
    assert relaxed["current_density"][-1] == pytest.approx(continued["current_density"][-1], rel=1e-5)
    assert any("Every barrier" in warning for warning in relaxed.warnings) == ("layers.doping_cm2.3" in changes)


def test_contact_curves_are_used_if_they_differ_from_our_own():
    """Doubling every rate doubles the stationary current."""
    wide = {"coeffs.start_kV_cm": -60, "coeffs.stop_kV_cm": 160, "coeffs.points": 2201}
    own = slsim.coeffs("9-4.toml", wide)
    names = ["drift_velocity", "diffusivity", "emitter_current", "emitter_backward_velocity", "collector_velocity"]
    header = ",".join(f"{name} [{own.variables[name].units}]" for name in ["field", *names])
    table = np.column_stack([own["field"], *(2 * own[name] for name in names)])
    np.savetxt("mine.csv", table, delimiter=",", header=header, encoding="utf-8")
    short = {"superlattice.wells": 6, "sweep.stop_V": -0.4, "sweep.step_V": -0.1}
    doubled = slsim.iv_sweep("9-4.toml", short | {"model.coefficients": "mine.csv"})
    assert doubled["current_density"] == pytest.approx(2 * slsim.iv_sweep("9-4.toml", short)["current_density"], 1e-5)
    assert "emitter and the collector come from mine.csv" in doubled.warnings[0]


def test_a_field_outside_the_table_is_an_error_that_names_its_range():
    write_table(highest=25)
    named = r"mine\.csv, which covers -25 to 25 kV/cm.*reaches further"
    with pytest.raises(slsim.ModelLimitError, match=named):
        slsim.transient(CONFIG)
    with pytest.raises(slsim.InputError, match=named):
        slsim.transient(CONFIG, {"transient.voltage_V": 0.3})
    with pytest.raises(slsim.InputError, match="-25 to 25"):
        slsim.coeffs(CONFIG, {"coeffs.stop_kV_cm": 26})


def test_a_coarse_table_gains_no_peak_and_drift_needs_no_diffusivity():
    Path("mine.csv").write_text(
        "field_kV_cm,v_cm_s\n0,0\n1,900\n5,1000\n6,100\n40,90\n41,95\n60,3000\n", encoding="utf-8"
    )
    summary = slsim.coeffs(CONFIG, {"model.kind": "drift"}).summary
    assert [(each["field_kV_cm"], each["velocity_cm_s"]) for each in summary["peaks"]] == [
        pytest.approx((5, 1000), 1e-5)
    ]


def test_a_table_that_only_rises_has_no_peak():
    rows = "0,0\n0.5,9.09\n2,28.6\n3,37.5\n20,80\n60,92.3\n105,95.5\n120,96\n"
    Path("mine.csv").write_text("F (kV/cm),v (cm/s)\n" + rows, encoding="utf-8")
    assert slsim.coeffs(CONFIG, {"model.kind": "drift"}).summary["peaks"] == []


def table_of(header, *columns):
    text = "".join(
        ",".join("" if np.isnan(each) else f"{each}" for each in row) + "\n" for row in np.transpose(columns)
    )
    return f"{header}\n{text}"


@pytest.mark.parametrize("curve", [velocity, lambda field: field / (5 + field), lambda field: np.minimum(field, 30)])
def test_on_any_grid_the_curve_turns_as_often_as_the_table(curve):
    def turns(values):
        steps = np.diff(values)
        return np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 1e-12 * values.max()])))

    rng = np.random.default_rng(0)
    for _ in range(100):
        field = np.unique(np.append(0, 120 * rng.random(rng.integers(2, 25)) ** rng.uniform(1, 4)).round(2))
        text = table_of("F (kV/cm),v (cm/s)", field, curve(field))
        fine = np.linspace(field[:-1], field[1:], 200, endpoint=False).T.ravel()
        values = parse_coefficients(Path("mine.csv"), text.encode()).at("drift_velocity", fine)
        assert turns(values) == turns(curve(field))
        assert values.max() < 1.05 * curve(fine).max()


def test_a_peak_between_two_rows_keeps_its_height():
    field = np.arange(0, 10.0)
    text = table_of("F (kV/cm),v (cm/s)", field, field * (9 - field))
    assert parse_coefficients(Path("mine.csv"), text.encode()).at("drift_velocity", 4.5) == pytest.approx(20.25)


def test_a_falling_diffusivity_gains_no_peak_on_its_way_to_zero_field():
    field = np.array([-1, 4, 5, 6, 7.0])
    text = table_of("F (kV/cm),v (cm/s),D (cm2/s)", field, field, [9, 9, 8.9, 5, 1])
    values = parse_coefficients(Path("mine.csv"), text.encode()).at("diffusivity", np.linspace(0, 7, 50))
    assert np.diff(values).max() <= 0


@pytest.mark.parametrize(
    ("heading", "every", "kind", "said"),
    [
        ("collector_velocity_cm_s", 4, "tunneling", "The curves of the collector come from mine.csv"),
        ("w_f (cm/s)", 1, "tunneling", "The curves of the collector come from mine.csv"),
        ("anode (cm/s)", 4, "tunneling", 'does not use column 4 ("anode (cm/s)")'),
        ("w_f (cm/s)", 1, "ohmic", "The contact columns of mine.csv are not used"),
    ],
)
def test_a_contact_column_is_used_or_named(heading, every, kind, said):
    field = np.linspace(0, 120, 13)
    contact = np.where(np.arange(13) % every, np.nan, 700 + field)
    text = table_of(f"F (kV/cm),v (cm/s),D (cm2/s),{heading}", field, velocity(field), diffusivity(field), contact)
    Path("mine.csv").write_text(text, encoding="utf-8")
    result = slsim.coeffs(CONFIG, {"contacts.kind": kind, "coeffs": {"start_kV_cm": 0, "stop_kV_cm": 60, "points": 5}})
    assert said in " ".join(result.warnings)
    if "come from" in said:
        assert result["collector_velocity"] == pytest.approx(700 + result["field"])


def test_a_second_table_is_named():
    second = "\nF (kV/cm),T (K)\n0,4\n1,4\n2,5\n"
    table = parse_coefficients(Path("mine.csv"), f"F (kV/cm),v (cm/s)\n0,0\n4,3\n9,5\n{second}".encode())
    assert table.field.tolist() == [0, 4, 9]
    assert "the first on line 7" in table.remarks[0]


@pytest.mark.slow
def test_a_table_of_many_rows_gives_the_current_of_a_coarser_one():
    currents = []
    for rows in (2001, 60_001):
        field = np.linspace(0, 120, rows)
        text = table_of("F (kV/cm),v (cm/s),D (cm2/s)", field, velocity(field), diffusivity(field))
        Path("mine.csv").write_text(text, encoding="utf-8")
        currents.append(slsim.iv_sweep(CONFIG, {"sweep.stop_V": 0.03, "sweep.step_V": 0.01})["current_density"])
    assert currents[1] == pytest.approx(currents[0], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("F (kV/cm),v (cm/s)\n0,0\n9,5\n", "no column diffusivity_cm2_s"),
        ("F,v,D\n0,0,1\n9,5,1\n", "with its unit, as in field_kV_cm"),
        ("F (kV/cm),v (cm/s),D (cm2/s)\n1,1,1\n9,5,1\n", "must start at zero field"),
        ("F (kV/cm),v (cm/s),D (cm2/s)\n0,1,1\n9,5,1\n", "must be 0 at zero field"),
        ("F (kV/cm),v (cm/s),D (cm2/s)\n0,0,1\n9,5,-1\n", "negative at 9 kV/cm"),
        ("F (kV/cm),v (cm/s),D (cm2/s)\n0,0,1\n9,5,1\n9,6,1\n", "two rows for 9"),
        ("F (kV/cm),v (cm/s),D (cm2/s)\n0,0,1\n1,5,1\n2,6,1\nSums\n30,11,3\n", "line 6 on stand apart"),
    ],
)
def test_bad_tables_are_explained(text, reason):
    Path("mine.csv").write_text(text, encoding="utf-8")
    with pytest.raises(slsim.InputError, match=f"model.coefficients: .*{reason}"):
        slsim.coeffs(CONFIG)
