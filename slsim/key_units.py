"""The endings by which the keys of configs and summaries carry their units."""

_UNITS = {  # where one ending contains another, the longer comes first
    "_wells_per_ns": "wells/ns",
    "_per_ns": "1/ns",
    "_A2_cm4_Hz": "A²/(cm⁴ Hz)",
    "_A2_cm4": "A²/cm⁴",
    "_MHz_V": "MHz/V",
    "_V2_Hz": "V²/Hz",
    "_V2": "V²",
    "_A_cm2": "A/cm²",
    "_kV_cm": "kV/cm",
    "_cm2_s": "cm²/s",
    "_cm_s": "cm/s",
    "_S_m": "S/m",
    "_S_cm2": "S/cm²",
    "_cm2": "cm⁻²",
    "_cm3": "cm⁻³",
    "_um2": "µm²",
    "_ohm": "Ω",
    "_ns_V": "ns, V",
    "_percent": "%",
    **{
        f"_{unit}": unit
        for unit in ("MHz", "THz", "Hz", "dBm", "pF", "meV", "eV", "nm", "ns", "s", "deg", "V", "K", "A")
    },
}
_ASCII = str.maketrans("/ ²³⁴µ", "__234u", "⁻()")


def with_unit(name: str, unit: str) -> str:
    """Join "frequency" and "MHz" into "frequency_MHz". A name that already ends in its unit stays as it is."""
    spelled = "_" + unit.replace("1/", "per/").translate(_ASCII)
    ending = next((ending for ending, its_unit in _UNITS.items() if its_unit == unit), spelled)
    return name if unit in ("", "1") or name.endswith(ending) else name + ending


def split_unit(key: str) -> tuple[str, str]:
    """Split "frequency_MHz" into "frequency" and "MHz". The unit of a key that has none is ""."""
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    return key.removesuffix(ending), _UNITS.get(ending, "")
