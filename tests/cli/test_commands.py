"""The commands and the Python API on the real studies."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
import typer
import xarray

import slsim
from slsim.cli.options import parse_seconds
from slsim.cli.summary import format_summary
from tests.results.stored import assert_same_numbers
from tests.runs.interrupting import small_pieces, stopping_past

SHORT = ("--set", "transient.duration_ns=100", "--set", "transient.samples=201")
DRIVEN = ("transient", "13.3-2.7.toml", *SHORT, "--set=transient.ac_frequency_MHz=40")
RUNS = {
    "coeffs": ("coeffs", "9-4.toml"),
    "transient": ("transient", "13.3-2.7.toml", *SHORT),
    "microscopic": ("transient", "9-4.toml", *SHORT, "--set=model.kind=microscopic", "--set=superlattice.wells=10"),
    "reversing": (*DRIVEN, "--set=transient.ac_amplitude_V=2"),
    "lyapunov": (*DRIVEN, "--set=transient.ac_amplitude_V=0.1", "--set=transient.lyapunov=true"),
    "sweep": (
        "iv-sweep",
        "13.3-2.7.toml",
        "--set=sweep.start_V=0.6",
        "--set=sweep.stop_V=1.2",
        "--set=sweep.step_V=0.1",
    ),
    "continuation": ("iv-sweep", "9-4.toml", "--set=sweep.stop_V=0.4", "--set=sweep.method=continuation"),
}
PROFILES = {"field": "kV/cm", "voltage": "V", "current_density": "A/cm²", "density": "cm⁻²"}
UNITS = {
    "coeffs": {"field": "kV/cm", "drift_velocity": "cm/s", "diffusivity": "cm²/s", "subband_energy": "meV"},
    "transient": PROFILES | {"time": "ns"},
    "microscopic": PROFILES | {"time": "ns"},
    "sweep": PROFILES | {"frequency": "MHz"},
    "continuation": PROFILES | {"bifurcation_voltage": "V"},
}


@pytest.mark.parametrize("kind", UNITS)
def test_xarray_opens_it_and_its_config_reruns_it(cli, kind):
    command, config, *_ = RUNS[kind]
    summary = cli(*RUNS[kind], "--json").json
    output = f"{Path(config).stem}.{command}.h5"
    assert (summary["output"], summary["status"]) == (output, "complete")
    with xarray.open_dataset(output) as dataset:
        assert UNITS[kind].keys() <= dataset.variables.keys()
        for name, variable in dataset.load().variables.items():
            assert variable.attrs.keys() >= {"units", "long_name"}, name
            assert variable.dtype.kind in "biufU", name
        assert set(dataset.dims) <= set(dataset.coords)
        assert (dataset.format_version, dataset.command, dataset.status) == (1, command, "complete")
        assert dataset.config_original == Path(config).read_text(encoding="utf-8")
        assert dataset.command_line.startswith(f"slsim {command} {config}")
        assert json.loads(dataset.attrs["summary"]).items() <= summary.items()
    Path("again.toml").write_text(cli("show", output, "--config").stdout, encoding="utf-8")
    cli(command, "again.toml", "-o", "again.h5")
    assert_same_numbers(output, "again.h5")
    with h5py.File(output) as first, h5py.File("again.h5") as second:
        assert first.attrs["config_hash"] == second.attrs["config_hash"]


@pytest.mark.parametrize("model", ["local-field", "narrow-line", "drift"])
def test_xarray_opens_the_other_models(cli, model):
    cli(*RUNS["microscopic"], f"--set=model.kind={model}", "-o", "out.h5")
    dataset = xarray.load_dataset("out.h5")
    assert dataset.field.sizes == {"time": 201, "barrier": 11}
    assert np.isfinite(dataset.current_density).all()
    assert f'kind = "{model}"' in dataset.config


@pytest.mark.parametrize("kind", ["microscopic", "reversing", "lyapunov", "sweep", "continuation"])
def test_stopped_again_and_again(cli, kind):
    cli(*RUNS[kind], "-o", "whole.h5")
    for progress in (0, 0.1, 0.3, 0.5, 0.7):
        with small_pieces(), stopping_past(progress):
            cli(*RUNS[kind], "-o", "out.h5", "--resume", status=75)
        assert xarray.load_dataset("out.h5").status == "stopped"
    cli(*RUNS[kind], "-o", "out.h5", "--resume")
    assert_same_numbers("out.h5", "whole.h5")


def test_start_from_a_result_of_another_model(cli):
    cli(*RUNS["microscopic"], "-o", "first.h5")
    before = slsim.load_result("first.h5")["field"][-1]
    cli(*RUNS["microscopic"], "--set=model.kind=drift-diffusion", "--set=transient.initial=first.h5", "-o", "next.h5")
    after = slsim.load_result("next.h5")["field"][0]
    # The models share the voltage differently with the contacts. Meeting it shifts all fields alike.
    assert np.ptp(before) > 10
    np.testing.assert_allclose(np.diff(after), np.diff(before), rtol=0, atol=1e-9 * np.ptp(before))


def test_solver_failure_names_voltage_time_and_remedy(cli):
    failed = cli(*RUNS["transient"], "--set=solver.max_steps=50", "--json", "-o", "out.h5", status=1)
    assert re.search(r"At 1.5 V .* after [\d.]+ ns, solver.max_steps .* Raise it", failed.stderr)
    dataset = xarray.load_dataset("out.h5")
    assert dataset.status == failed.json["status"] == failed.json["state"] == "failed"
    assert 0 < dataset.sizes["time"] < 201


def test_start_from_a_stored_result(cli):
    cli(*RUNS["sweep"], "-o", "sweep é.h5")
    start = ("--set", "transient.initial=sweep é.h5", "--set", "transient.voltage_V=0.9")
    cli(*RUNS["transient"], *start, "--set", "transient.initial_point=3", "-o", "next.h5")
    sweep = slsim.load_result("sweep é.h5")
    assert sweep["voltage"][3] == pytest.approx(0.9)
    np.testing.assert_allclose(slsim.load_result("next.h5")["field"][0], sweep["field"][3], rtol=1e-7)

    assert "initial_point is 99" in cli(*RUNS["transient"], *start, "--set=transient.initial_point=99", status=2).stderr
    assert "50 wells" in cli("transient", "9-4.toml", *start, status=2).stderr
    assert "starts from" in cli(*RUNS["transient"], *start, "-o", "sweep é.h5", "--force", status=2).stderr
    cli("coeffs", "9-4.toml", "-o", "sweep é.h5", "--force")
    assert "no field profile" in cli(*RUNS["transient"], *start, status=2).stderr


def test_api_gives_the_numbers_of_the_command_line(cli, capsys):
    changes = {"transient.duration_ns": 100, "transient.samples": 201}
    from_path = slsim.transient("13.3-2.7.toml", changes)
    assert_same_numbers(from_path, slsim.transient(slsim.load_config(Path("13.3-2.7.toml"), "transient", changes)))
    assert capsys.readouterr() == ("", "")
    slsim.save_result(from_path, "api.h5")
    cli(*RUNS["transient"], "-o", "cli.h5")
    assert_same_numbers("api.h5", "cli.h5")
    assert "already finished" in cli(*RUNS["transient"], "-o", "api.h5", "--resume").stderr


def test_api_checks_a_config_built_in_python(workdir):
    config = slsim.Config.model_validate(tomllib.loads(Path("9-4.toml").read_text(encoding="utf-8")))
    assert_same_numbers(slsim.coeffs(config), slsim.coeffs("9-4.toml"))
    assert len(slsim.iv_sweep(config, {"sweep.stop_V": 0.02, "sweep.direction": "up"})["voltage"]) == 3
    in_metres = config.superlattice.model_copy(update={"well_width_nm": 9e-9})
    with pytest.raises(slsim.InputError, match="well_width_nm"):
        slsim.coeffs(config.model_copy(update={"superlattice": in_metres}))


def test_public_names():
    assert all(hasattr(slsim, name) and name in dir(slsim) for name in slsim.__all__)
    assert not hasattr(slsim, "start_job")


def test_quiet_and_human_summaries(cli):
    assert "monopole" in cli("coeffs", "9-4.toml").stdout
    assert cli("coeffs", "9-4.toml", "--quiet").stdout == ""
    assert cli("coeffs", "9-4.toml", "--quiet", "--json").json["recycling"] == "monopole"


def test_bad_config_writes_nothing(cli, workdir):
    before = set(workdir.iterdir())
    refused = cli("transient", "9-4.toml", "--set", "superlattice.well_width_A=90", "--json", status=2)
    assert ("well_width_nm" in refused.stderr, refused.stdout) == (True, "")
    assert set(workdir.iterdir()) == before


def test_plot_and_export(cli):
    cli("coeffs", "9-4.toml", "--plot")
    assert Path("9-4.coeffs.png").read_bytes().startswith(b"\x89PNG")
    assert ".pdf" in cli("plot", "9-4.coeffs.h5", "-o", "figure.doc", status=2).stderr
    cli("export", "9-4.coeffs.h5", "-o", "table.csv")
    assert Path("table.csv").read_bytes().decode() == cli("export", "9-4.coeffs.h5").stdout != ""
    for precious in ("9-4.coeffs.h5", "9-4.toml"):
        before = Path(precious).read_bytes()
        cli("export", "9-4.coeffs.h5", "-o", precious, status=2)
        assert Path(precious).read_bytes() == before


def test_examples_of_the_python_page_run(workdir, capsys):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    first, second, third = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(first, {})
    assert capsys.readouterr().out.split()[::2] == ["periodic", "1e+17", "2e+18"]
    exec(second, {})
    current, found = capsys.readouterr().out.split()
    assert (1 < float(current) < 31.5, found, Path("step.png").exists()) == (True, "True", True)  # below the first peak
    subprocess.run([sys.executable, "-c", third], check=True)  # it uses pyplot, which would stay in this process
    assert Path("both.pdf").exists()
    assert all(f"`{name}" in page or f"`slsim.{name}" in page for name in slsim.__all__)


def test_commands_page_names_every_option_of_a_run(cli):
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    table = page.partition("| option |")[2].partition("\n\n")[0]
    documented = set(re.findall(r"--[a-z-]+", " ".join(line.split("|")[1] for line in table.splitlines()[2:])))
    assert documented | {"--help"} == set(re.findall(r"--[a-z-]+", cli("transient", "--help").stdout))


def test_init(cli):
    example = Path("9-4.toml").read_bytes()
    assert {line.split()[0] for line in cli("init").stdout.splitlines()} == {p.stem for p in Path().glob("*.toml")}
    Path("9-4.toml").write_text("# my changes")
    assert "--force" in cli("init", "9-4", status=2).stderr
    assert Path("9-4.toml").read_text() == "# my changes"
    cli("init", "9-4", "--force")
    assert Path("9-4.toml").read_bytes() == example
    assert "13.3-2.7" in cli("init", "../pyproject", status=2).stderr


def test_version_and_usage(cli):
    assert cli("--version").stdout == f"slsim {slsim.__version__}\n"
    assert "1:30:00" in cli("transient", "9-4.toml", "--max-wall-time", "soon", status=2).stderr


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("0.5s", 0.5), ("15m", 900), ("2H", 7200), ("1:30:05", 5405)]
)
def test_times(text, seconds):
    assert parse_seconds(text) == seconds


@pytest.mark.parametrize("text", ["0", "-5", "nan", "1e999", "10:00", "3 weeks", ""])
def test_bad_times(text):
    with pytest.raises(typer.BadParameter):
        parse_seconds(text)


def test_summary_shows_units_and_tables():
    summary = {"mean_A_cm2": 6.1502031, "period_ns": None, "peaks": [{"field_kV_cm": float(n)} for n in range(14)]}
    lines = [" ".join(line.split()) for line in format_summary("title", summary).splitlines()]
    assert lines[:5] == ["title", "mean 6.15 A/cm²", "peaks", "field", "0 kV/cm"]
    assert lines[-2:] == ["7 kV/cm", "and 6 more (see --json)"]


@pytest.mark.parametrize(
    ("figures", "is_hinted"),
    [({}, False), ({"teeth": None}, True), ({"spacing_V": None}, True), ({"teeth": 1, "spacing_V": None}, False)],
)
def test_summary_says_what_would_resolve_a_plateau(figures, is_hinted):
    plateau = {"from_V": 0.1, "to_V": 2.0, "teeth": 12, "spacing_V": 0.15, "hysteresis_A_cm2": None} | figures
    assert ("smaller sweep.step_V" in format_summary("title", {"plateaus": [plateau]})) == is_hinted


@pytest.mark.parametrize(
    ("arguments", "unwanted"), [(["--help"], {"numpy", "pydantic", "h5py"}), (["coeffs", "9-4.toml"], set())]
)
def test_start_up_imports_nothing_heavy(workdir, arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "slsim", *arguments]
    report = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "matplotlib", "rich", *unwanted}
