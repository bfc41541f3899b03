"""Periodic orbits by Newton's method, and their Floquet multipliers.

| file | job |
|---|---|
| `shooting.py` | What an orbit is, and Newton's method for it. |
| `krylov.py` | Its linear system and its multipliers, in the few directions that a period does not damp. |
| `segments.py` | The solution from one node of an orbit to the next. |
| `course.py` | Compiled: where a segment ends, and what it passes on its way. |
| `tape.py` | Compiled: what a segment does to small changes of its start. |
"""
