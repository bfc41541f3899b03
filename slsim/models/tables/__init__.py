"""Tables of polynomials, which stand in for the integrals over the energy in the time loop.

| file | job |
|---|---|
| `table.py` | What a table is, and how a value is read from it. |
| `growth.py` | How a table builds the cells that a run visits. |
| `rates.py` | The tables of the rates between neutral wells, against the field. |
| `compiled_curves.py` | The library of compiled code that every model needs for its tables. |
"""
