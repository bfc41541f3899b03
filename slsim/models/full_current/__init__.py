"""The full tunneling current at the wells' actual chemical potentials, for the models that do not linearise it.

| file | job |
|---|---|
| `law.py` | The laws, their tables, and the library that they call. |
| `passes.py` | The current as the difference of two tabulated supplies, Φ(μ_left) − Φ(μ_right). |
| `supplies.py` | Φ at the nodes of one cell. |
| `by_energy.py`, `by_edge.py` | The two ways to correct Φ for the band edges of the microscopic model. |
| `direct.py` | The integral itself. It serves wherever the tables do not reach their accuracy. |
"""
