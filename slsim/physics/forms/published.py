"""The tunneling rate as the paper prints it, Eqs. (1) to (8). With equal masses it is Bardeen's."""

from slsim.native.formula import Real, formula
from slsim.physics.device import Device
from slsim.physics.form import Coupling, Form
from slsim.physics.forms import bardeen
from slsim.physics.junctions import Junction


@formula
def coupling(device: Device, junction: Junction, energy: Real) -> Coupling:
    """The T of Eq. (8) is (m_b/m_w)² times Bardeen's, Eq. (2) has 1/m_b for his 1/m_w, and all subbands share one B."""
    between_wells = junction.left_lines > 0 and junction.right_lines > 0
    factor = device.mass_ratio if between_wells else device.mass_ratio * device.mass_ratio
    return Coupling(factor * bardeen.coupling(device, junction, energy).strength, 1.0, 1.0)


FORM = Form(coupling, band_width_from="bardeen")
