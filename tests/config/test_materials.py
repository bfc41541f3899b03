"""Materials by name."""

import pytest

from slsim.physics.materials import band_parameters
from tests.config.config_tools import TEXT, load, refusal


def bands(well, barrier, temperature_K, *overrides):
    config = load(f"materials.well={well}", f"materials.barrier={barrier}", *overrides)
    return band_parameters(config.materials, temperature_K)


@pytest.mark.parametrize(("barrier", "height"), [("AlAs", 1.051), ("Al0.45Ga0.55As", 0.358)])
def test_barrier_heights_at_room_temperature(barrier, height):
    assert bands("GaAs", barrier, 300).barrier_height_eV == pytest.approx(height, abs=5e-4)


def test_the_binaries_at_zero_temperature():
    found = bands("GaAs", "AlAs", 0)
    assert found.barrier_height_eV == pytest.approx((3.099 - 1.33) - (1.519 - 0.80))
    assert found.barrier_x_valley_eV == pytest.approx((2.24 - 1.33) - (1.519 - 0.80))
    assert (found.well_mass, found.barrier_mass) == (0.067, 0.15)
    assert (found.well_permittivity, found.barrier_permittivity) == (12.9, 10.06)


def test_the_alloys_on_indium_phosphide_have_their_well_known_offset_and_masses():
    found = bands("InGaAs", "InAlAs", 0)
    assert found.barrier_height_eV == pytest.approx(0.52, abs=0.005)
    assert (found.well_mass, found.barrier_mass) == pytest.approx((0.043, 0.073), abs=5e-4)


def test_more_aluminium_always_makes_a_higher_barrier():
    for temperature_K in (0, 1000):
        heights = [bands("GaAs", f"Al{x / 20}GaAs", temperature_K).barrier_height_eV for x in range(1, 21)]
        assert all(lower < higher for lower, higher in zip([0, *heights], heights, strict=False))


def test_a_number_beside_a_name_wins():
    found = bands("GaAs", "AlAs", 0, "materials.barrier_mass=0.067", "materials.barrier_height_eV=0.9")
    assert (found.barrier_mass, found.barrier_height_eV, found.barrier_permittivity) == (0.067, 0.9, 10.06)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        *((written, "Al0.3Ga0.7As") for written in ("al0.3ga0.7as", "Ga0.7Al0.3As", "Al.3Ga.7As", "Al0.3GaAs")),
        *((written, "Al0.3Ga0.7As") for written in ("Al30Ga70As", "Al₀.₃Ga₀.₇As", "Al$_{0.3}$Ga$_{0.7}$As")),
        ("Al(0.30) Ga(0.70) As", "Al0.3Ga0.7As"),
        ("Al1.0Ga0As", "AlAs"),
        ("GaInAs", "In0.53Ga0.47As"),
        ("Ga0.47In0.53As", "In0.53Ga0.47As"),
        ("AlInAs", "In0.52Al0.48As"),
    ],
)
def test_spellings(written, name):
    assert load(f"materials.barrier={written}", "materials.barrier_height_eV=0.3").materials.barrier == name


@pytest.mark.parametrize(
    ("well", "barrier", "words"),
    [
        ("GaAs", "AlGaAs", "needs its fractions"),
        ("GaAs", "Al(x)Ga(1−x)As", "needs its fractions"),
        ("GaAs", "Al0.45Ga0.45As", "add up to 0.9"),
        ("GaAs", "Al45GaAs", "above 1"),
        ("GaAs", "Al0,45Ga0,55As", "decimal point"),
        ("GaN", "AlAs", "give the numbers"),
        ("In0.2Ga0.8As", "InAlAs", "strained"),
        ("InGaAs", "AlAs", "no strain"),
        ("AlAs", "GaAs", "no barrier"),
        ("GaAs", "GaAs", "no barrier"),
        ("InAlAs", "InGaAs", "no barrier"),
    ],
)
def test_a_pair_that_makes_no_superlattice(well, barrier, words):
    assert words in refusal(f"materials.well={well}", f"materials.barrier={barrier}")


def test_a_name_never_leaves_the_barrier_at_another_height_unnoticed():
    assert "materials.well is missing" in refusal("materials.barrier=Al0.3Ga0.7As")
    numbers = "[materials]\nbarrier_mass = 0.067\nbarrier_height_eV = 1.0\nbarrier_permittivity = 10.06"
    assert "no effect" in refusal("materials.barrier=Al0.3Ga0.7As", text=TEXT + numbers)
