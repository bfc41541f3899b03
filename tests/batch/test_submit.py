import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import xarray

import slsim
from tests.batch import private_slurm
from tests.batch.scan_tools import bits, wait_until, write_scan

AWKWARD = 'it\'s a "scan" $HOME `id` 100%j é'
SUBMIT = ("submit", "transient", "scan.toml", "-o", AWKWARD, "--tasks", 4)


@pytest.fixture(scope="module")
def slurm():
    if reason := private_slurm.why_unavailable():
        (pytest.fail if os.environ.get("SLSIM_REQUIRE_SLURM") else pytest.skip)(reason)
    with private_slurm.running() as environment:
        yield environment


@pytest.fixture
def sbatch(workdir, monkeypatch):
    """Puts in a stand-in for sbatch that gives these answers in turn, and returns the calls that it has had."""
    calls = workdir / "calls"
    calls.touch()

    def install(*answers, status=0):
        (workdir / "sbatch").write_text(
            f"#!{sys.executable}\nimport json, os, sys\n"
            "json.dump({name: os.environ[name] for name in os.environ if 'SLURM' in name}, open('slurm.json', 'w'))\n"
            f"print({answers!r}[len(open({str(calls)!r}).readlines())])\n"
            f"print(json.dumps(sys.argv[1:]), file=open({str(calls)!r}, 'a'))\nsys.exit({status})\n"
        )
        (workdir / "sbatch").chmod(0o755)
        assert shutil.which("sbatch") == str(workdir / "sbatch")
        return lambda: [json.loads(line) for line in calls.read_text().splitlines()]

    monkeypatch.setenv("PATH", str(workdir))
    write_scan()
    return install


def ask_slurm(environment, *command):
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout


def test_a_slurm_array_merges_to_the_same_arrays_as_one_process(slurm, cli, cli_process, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
        monkeypatch.delenv(name)
    write_scan()
    change = ("--set", "superlattice.wells=10")
    cli("scan", "transient", "scan.toml", "-o", "alone", "--jobs", 1, *change)
    cli("merge", "alone")

    ask = partial(ask_slurm, slurm)
    stray = slurm | {"SBATCH_ARRAY_INX": "0-1"}  # left in the user's profile by another project
    jobs = cli_process(*SUBMIT, *change, "--json", "--", f"--comment={AWKWARD}", "--time", "5", env=stray).json
    Path("scan.toml").write_text("The user goes on to something else.")
    assert f"Comment={AWKWARD}" in ask("scontrol", "show", "job", jobs["merge_job"])
    wait_until(lambda: not ask("squeue", "--noheader"), "the jobs to end")

    logs = [path.read_text() for path in Path(AWKWARD, "logs").iterdir()]
    assert len(logs) == 5
    assert all(", complete" in log for log in logs), logs
    assert bits(jobs["merged"]) == bits("alone/merged.h5")
    runs = json.loads(xarray.load_dataset(jobs["merged"]).attrs["scan_runs"])
    assert len({run["job_id"] for run in runs}) == 4


def test_slurm_takes_a_throttle_and_a_signal_and_its_limit_on_arrays_is_named(slurm, cli_process):
    write_scan('"transient.voltage_V" = { start = 0.2, stop = 0.9, points = 1100 }')
    submit = ("submit", "transient", "scan.toml", "-o", "out", "--tasks")
    assert "MaxArraySize" in cli_process(*submit, 1100, env=slurm, status=1).stderr
    jobs = cli_process(*submit, "9%2", "--json", "--", "--hold", "--signal=R:USR1@90", env=slurm).json
    described = ask_slurm(slurm, "scontrol", "show", "job", jobs["array_job"])
    ask_slurm(slurm, "scancel", jobs["array_job"], jobs["merge_job"])
    assert "ArrayTaskId=0-8%2" in described


@pytest.mark.parametrize(
    ("given", "passed"),
    [
        ("--signal=USR1@120", "--signal=B:USR1@120"),
        ("--signal 10", "--signal B:10"),
        ("--sig=R:TERM", "--sig=BR:TERM"),
        ("--signal=B:USR2@30", "--signal=B:USR2@30"),
    ],
)
def test_a_signal_goes_to_the_batch_shell_which_slsim_is(cli, sbatch, given, passed):
    calls = sbatch("17", "18")
    cli(*SUBMIT, "--", *given.split())
    assert calls()[0][2:-1] == passed.split()


def test_a_job_from_a_checkout_runs_that_checkout(workdir):
    shutil.copytree(Path(slsim.__file__).parent, "check out/slsim")
    Path("check out/slsim/version.py").write_text('__version__ = "0.0.checkout"')
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run = partial(subprocess.run, env=environment, capture_output=True, text=True, check=True)
    submit = ["submit", "transient", f"../{write_scan()}", "-o", "out", "--tasks=2", "--dry-run", "--json"]
    script = json.loads(run([sys.executable, "-m", "slsim", *submit], cwd="check out").stdout)["merge"]
    assert "0.0.checkout" in run(["/bin/sh", "-c", script.replace("-m slsim merge", "-m slsim --version")]).stdout


def test_a_dry_run_prints_valid_scripts_and_does_nothing_else(cli, sbatch):
    calls = sbatch()
    printed = cli(
        *SUBMIT, "--dry-run", "--point-wall-time", "1m", "--keep", "summary", "--", "--comment=two\nlines", "-p", "long"
    ).stdout
    assert "#SBATCH --array=0-3\n" in printed
    assert "--point-wall-time=60" in printed
    assert "--keep=summary" in printed
    assert "-p long" in printed
    assert {line.split()[0] for line in printed.splitlines() if line} == {"#!/bin/sh", "#SBATCH", "exec", "#"}
    subprocess.run(["/bin/sh", "-n"], input=printed, text=True, check=True)
    assert not calls()
    assert not Path(AWKWARD).exists()


def test_the_merge_follows_the_array_to_its_cluster_with_the_users_options(cli, sbatch):
    calls = sbatch("17;east", "18;east")
    jobs = cli(*SUBMIT, "--json", "--", "-A", "my $account", "--dependency=afterok:3").json
    assert (jobs["array_job"], jobs["merge_job"]) == ("17", "18")
    array, merge = calls()
    assert array[2:-1] == ["-A", "my $account", "--dependency=afterok:3"]
    assert merge[2:-1] == [*array[2:-1], "--dependency=afterany:17", "--clusters=east"]


def test_the_cpus_of_a_job_that_submits_are_not_passed_on(cli, sbatch, monkeypatch):
    sbatch("17", "18")
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_CLUSTERS"):
        monkeypatch.setenv(name, "1")
    cli(*SUBMIT)
    passed = json.loads(Path("slurm.json").read_text())
    assert "SLURM_CLUSTERS" in passed
    assert not {"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"} & passed.keys()


def test_a_refused_merge_job_says_that_the_array_is_running(cli, sbatch):
    sbatch("17", "Job violates the submit limit")
    message = cli(*SUBMIT, status=1).stderr
    assert all(part in message for part in ("submit limit", "job 17", "slsim merge"))


@pytest.mark.parametrize(("status", "verdict"), [(1, "was not submitted"), (0, "squeue")])
def test_without_an_id_only_a_failure_of_sbatch_means_that_nothing_was_submitted(cli, sbatch, status, verdict):
    sbatch("", status=status)
    assert verdict in cli(*SUBMIT, status=1).stderr


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ((), "sbatch was not found"),
        (("--tasks", 7), "6 points"),
        (("--tasks", "4%0"), "16%4"),
        (("--set", "scan.transient.voltage_V={values=[0.3, 0.4], follow=true}"), "2 chains"),
        *((("--", option), "--tasks") for option in ("--array=0-9", "--arr=0-9", "-Ha0-9", "-HQ", "--qui")),
        (("--set", "superlattice.wells=0"), "wells"),
        (("-o", "back\\slash"), "backslash"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(cli, sbatch, workdir, more, named):
    before = set(workdir.iterdir())
    assert named in cli(*SUBMIT, *more, status=2).stderr
    assert set(workdir.iterdir()) == before
