"""Turns plain Python formulas into cached machine code.

`blueprint` copies the formulas that a library reaches, `compiler` turns that copy into machine code in a process of its
own, `cache` keeps the code under the copy's hash, and `library` loads it. Only `compiler` imports numba.
"""
