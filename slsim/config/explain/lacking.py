"""Physics that slsim does not have, and the words by which a config may ask for it."""

import re

# Each pattern must match from the beginning of a word. The words are in lower case, with _ between them.
_LACKING = {
    r"induct|coil|[fpnuµμm]h$": "inductance: its circuit is a series resistor and a parallel capacitor",
    r"shunt|leak|parallel_(resist|conduct)": "leakage path: its circuit is a series resistor and a parallel capacitor",
    r"magnet|landau|cyclotron|zeeman|tesla|gauss$|(b|b_?field|b_[a-z]+|field)_m?t$|b_?field|^b$": "magnetic field",
    r"illumin|light(?!_?hole)|laser|photo|optic|wavelength|irradia": "illumination, other than the terahertz "
    "field of [radiation], with its keys frequency_THz and field_kV_cm",
    r"strain|stress|pressure": "strain or pressure",
    r"piezo|polari[sz]ation": "polarization fields",
    r"spin": "spin-dependent transport",
    r"phonon": "phonon-assisted tunneling: all scattering is in superlattice.broadening_meV",
    r"hole|acceptor": "holes: its carriers are electrons",
    r"trap|defect": "traps",
    r"heating|heat_|thermal_(resist|conduct)": "heating: the whole device is at superlattice.temperature_K",
}


def lacking_physics(name: str) -> str | None:
    """Say what slsim lacks, if the name of an unknown key or table asks for such a thing."""
    words = re.sub(r"[\s.-]+", "_", name.lower())
    for pattern, lacking in _LACKING.items():
        if re.search(rf"(?<![^\W_])(?:{pattern})", words):
            return f"slsim has no {lacking}."
    return None
