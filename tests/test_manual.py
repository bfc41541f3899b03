"""The examples of README.md and docs/ run as they are printed, and the command line says what the manual promises.

Those of python.md and results.md are in tests/cli and tests/results, and the runs of validation.md in
test_paper_claims.py.
The expected frequencies and currents come from benchmarks/script, which shares no code with slsim.
"""

import re
import shlex
from collections import Counter
from pathlib import Path

import pytest

import slsim

ROOT = Path(__file__).parents[1]
SCAN_EXAMPLE = "phase-diagram.toml"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def run_commands(cli, block):
    """Each line that calls slsim must end with status 0, and write the file that it names."""
    calls = [shlex.split(line, comments=True) for line in block.splitlines() if line.startswith("slsim ")]
    assert calls
    for words in calls:
        arguments = words[1 : words.index(">")] if ">" in words else words[1:]
        printed = cli(*arguments).stdout
        if ">" in words:
            Path(words[-1]).write_text(printed, encoding="utf-8")
        if "-o" in words:
            assert Path(words[words.index("-o") + 1]).exists()


def run_python(block, capsys):
    """Gives the words that it prints."""
    exec(block, {})
    return capsys.readouterr().out.split()


@pytest.fixture
def newcomer(cli):
    """The command line in an empty folder, so that a page must make every file that it uses."""
    for example in Path().glob("*.toml"):
        example.unlink()
    return cli


def test_readme(newcomer, capsys):
    for block in blocks("README.md", "sh"):
        run_commands(newcomer, block)
    assert Path("9-4.iv-sweep.png").exists()
    frequency, current = map(float, run_python(blocks("README.md", "python")[0], capsys))
    assert (frequency, current) == pytest.approx((37.0373, 6.52350), rel=1e-4)

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for name, period_ns in (("13.3-2.7.transient.h5", 24.1), ("microscopic.h5", 15.4)):
        assert f"{period_ns} ns" in readme
        assert slsim.load_result(name).summary["period_ns"] == pytest.approx(period_ns, abs=0.05)


def test_oscillations_page(newcomer, capsys):
    run_commands(newcomer, blocks("docs/oscillations.md", "sh")[0])
    diagram = slsim.load_result("hard-onset.iv-sweep.h5")
    assert not diagram["orbit_stable"][5]
    (printed,) = run_python(blocks("docs/oscillations.md", "python")[0], capsys)
    assert printed == "None" or float(printed) < 0.9 * diagram["orbit_frequency"][5]


def test_switching_page(newcomer):
    for block in blocks("docs/switching.md", "sh"):
        run_commands(newcomer, block.replace("stop = 500, points = 500 }'", "stop = 8, points = 8 }' --jobs 1"))
    time = slsim.load_result("9-4.transient.h5").summary["switching_time_ns"]
    assert f"after {time:.2f} ns" in (ROOT / "docs" / "switching.md").read_text(encoding="utf-8")
    assert slsim.load_result("seeds/merged.h5").summary["switched_runs"] == 8


@pytest.mark.slow
def test_commands_page(newcomer):
    for block in blocks("docs/commands.md", "sh"):
        run_commands(newcomer, block)
    assert "voltage_V = 1.2\n" in Path("low.toml").read_text(encoding="utf-8")


@pytest.mark.slow
def test_clusters_page_on_a_smaller_grid(cli, capsys):
    """The example's own 435 points take too long. `submit` only prints its scripts."""
    device = Path(SCAN_EXAMPLE).read_text(encoding="utf-8").partition("\n[scan]")[0]
    axes = '\n[scan]\n"contacts.doping_cm3" = [1e16, 2e18]\n"transient.voltage_V" = [1.0, 1.5]\n'
    Path(SCAN_EXAMPLE).write_text(device + axes, encoding="utf-8")
    first, *others = blocks("docs/clusters.md", "sh")
    run_commands(cli, first.removeprefix("slsim init phase-diagram\n"))
    (submit,) = [block for block in others if block.startswith("slsim submit")]
    run_commands(cli, re.sub(r"--tasks \d+", "--tasks 4", submit).replace("submit", "submit --dry-run"))

    scanning, reading = blocks("docs/clusters.md", "python")
    assert float(run_python(scanning, capsys)[0].strip("[")) == pytest.approx(36.0, abs=0.05)
    dipole, monopole = run_python(reading, capsys)[:2]
    assert float(dipole.strip("[")) == pytest.approx(28.060, rel=1e-4)
    assert monopole == "nan]"


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(("name", "remedy"), [("curve.csv", "slsim export"), ("curve.PNG", "slsim plot")])
def test_result_is_not_named_like_a_table_or_a_picture(cli, name, remedy):
    assert remedy in cli("coeffs", "9-4.toml", "-o", name, status=2).stderr
    assert not Path(name).exists()


def test_short_run_gives_amperes_beside_the_density_and_says_why_it_is_unsettled(cli):
    finished = cli("transient", "9-4.toml", "--set=superlattice.area_um2=1e4", "--set=transient.duration_ns=0.1")
    ((microamperes, density),) = re.findall(r"final current +(\S+) µA \((\S+) A/cm²\)", finished.stdout)
    assert float(microamperes) == pytest.approx(100 * float(density))
    assert finished.stdout.count("final current") == 1
    assert "transient.duration_ns" in finished.stderr


@pytest.mark.parametrize(("samples", "too_few"), [(26, True), (301, False)])
def test_picture_says_when_the_samples_miss_the_oscillation(cli, samples, too_few):
    cli("transient", "13.3-2.7.toml", "--set", f"transient.samples={samples}", "-o", "run.h5")
    remarks = [text.get_text() for axes in slsim.plot("run.h5").axes for text in axes.texts]
    assert any("too few samples" in remark for remark in remarks) == too_few


def test_the_developers_pages_name_files_that_exist():
    named = re.findall(
        r"`([\w/]+\.py)`", "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/development/*.md"))
    )
    assert len(named) > 20
    folders = ("slsim", "slsim/native", "slsim/studies/coeffs", "")
    assert [name for name in named if not any((ROOT / folder / name).exists() for folder in folders)] == []


def test_one_name_means_one_class():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "slsim").rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class (\w+)", source, re.MULTILINE))
    assert "Device" in names
    assert [name for name, count in names.items() if count > 1] == ["Result"]  # the public one extends the plain one
