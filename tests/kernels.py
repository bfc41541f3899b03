"""Compiles the libraries that the tests use in one go, so that they share the translation of their formulas."""

import slsim
from slsim.config.schema.kinds import CONTACT_KINDS, MODEL_KINDS, TUNNELING_KINDS
from slsim.models.full_current.law import current_library
from slsim.models.model import model_library
from slsim.models.setup import set_up
from slsim.models.tables.compiled_curves import curve_library
from slsim.models.transport.narrow_line import escape_library
from slsim.native.compilation import Compilation
from slsim.physics.build import build_device
from slsim.solvers.attractors.rough import rough_library
from slsim.solvers.circuit.family import family_library
from slsim.solvers.continuation.neutral_states import neutral_library
from slsim.solvers.orbits.adjoint import adjoint_library
from slsim.solvers.stationary.admittance import admittance_library
from slsim.studies.device.libraries import request_libraries, request_noise_libraries
from tests.conftest import ROOT

NEEDED = {"contacts.conductivity_S_m": 1.0, "contacts.excess": 0.1}
LIGHT = {"radiation.frequency_THz": 3, "radiation.field_kV_cm": 1}
NOISY = {"drift-diffusion-tunneling", "drift-ohmic", "microscopic-tunneling", "narrow-line-ohmic"}


def config(changes):
    return slsim.load_config(ROOT / "configs" / "9-4-real.toml", "coeffs", changes)


def start_with_shortcuts(self, shortcuts, start=Compilation._start):
    """A second attempt without them would succeed silently, and take several times as long."""
    assert shortcuts, f"a formula does not compile with the compiler's shortcuts: {self._outcomes}"
    start(self, shortcuts)


def main():
    Compilation._start = start_with_shortcuts
    request_libraries(None)
    request_noise_libraries(None)
    libraries = [admittance_library(), rough_library(), adjoint_library(), family_library(), neutral_library()]
    for form in TUNNELING_KINDS:
        device = build_device(config({"model.tunneling": form}))
        libraries += [curve_library(device), current_library(device), escape_library(device)]
    for model, kind in MODEL_KINDS.items():
        for contact in kind.contacts or CONTACT_KINDS:
            needed = {key: NEEDED[key] for key in CONTACT_KINDS[contact].needs}
            chosen = config({"model.kind": model, "contacts.kind": contact} | needed)
            libraries += [model_library(set_up(chosen), noisy) for noisy in {False, f"{model}-{contact}" in NOISY}]
            libraries.append(model_library(set_up(slsim.load_config(chosen, "coeffs", LIGHT))))
    for library in libraries:
        library.wait()


if __name__ == "__main__":
    main()
