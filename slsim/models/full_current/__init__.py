"""The full tunneling current at the wells' actual chemical potentials, for the models that do not linearise it.

| file | job |
|---|---|
| `law.py` | The laws, and the compiled entry point that they call. |
| `direct.py` | The integral itself. It serves wherever the tables do not reach their accuracy. |
| `tabulated.py` | The current as the difference of two tabulated supplies, Φ(μ_left) − Φ(μ_right). |
| `search.py` | Where a supply table's cells are cut, and how the right one is found. |
| `supplies.py` | Φ at the nodes of one cell. |
| `cells.py` | Polynomials in two variables, on cells that are built when first visited. |
"""
