"""Constants (CODATA 2022), and the user's units in slsim's own.

Inside, energies are in meV, voltages in mV, lengths in nm and times in ns, and charge counts electrons. A value in
the user's unit is multiplied by the factor of that name on the way in, and divided by it on the way out.
"""

import math

_CHARGE_C = 1.602176634e-19
_HBAR_J_S = 6.62607015e-34 / (2 * math.pi)
_MEV_J = 1e-3 * _CHARGE_C

HBAR = _HBAR_J_S / _MEV_J * 1e9
HBAR2_OVER_MASS = _HBAR_J_S**2 / 9.1093837139e-31 / _MEV_J * 1e18
"""ħ² over the mass of the free electron."""
BOLTZMANN = 1.380649e-23 / _MEV_J
VACUUM_PERMITTIVITY = 8.8541878188e-12 / _CHARGE_C * 1e-12

VOLT = 1e3
EV = 1e3
KV_PER_CM = 0.1
PER_CM2 = 1e-14
PER_CM3 = 1e-21
CM_PER_S = 1e-2
CM2_PER_S = 1e5
MHZ = 1e-3
THZ = 1e3
UM2 = 1e6
AMPERE = 1e-9 / _CHARGE_C
A_PER_CM2 = AMPERE * PER_CM2
OHM = VOLT / AMPERE
PICOFARAD = 1e-3 / OHM
S_PER_M = 1e-9 / OHM
