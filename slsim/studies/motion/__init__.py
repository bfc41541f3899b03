"""What a device is doing at the end of a run: its kind of motion, and the figures that describe it."""

from slsim.studies.motion.analysis import Motion, analyse_motion
from slsim.studies.motion.exponents import check_exponent_count, orbit_exponents
from slsim.studies.motion.wall import Wall, domain_profile, find_wall, follow_wall

__all__ = [
    "Motion",
    "Wall",
    "analyse_motion",
    "check_exponent_count",
    "domain_profile",
    "find_wall",
    "follow_wall",
    "orbit_exponents",
]
