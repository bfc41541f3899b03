"""What a device is doing at the end of a run: its kind of motion, and the figures that describe it."""

from slsim.studies.motion.analysis import Motion, analyse_motion
from slsim.studies.motion.domains import domain_profile
from slsim.studies.motion.exponents import check_exponent_count, exponents_ahead
from slsim.studies.motion.wall import Wall, WallTrack, find_wall

__all__ = [
    "Motion",
    "Wall",
    "WallTrack",
    "analyse_motion",
    "check_exponent_count",
    "domain_profile",
    "exponents_ahead",
    "find_wall",
]
