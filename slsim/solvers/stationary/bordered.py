"""The linear system of the stationary problem, in O(n): a tridiagonal matrix with one more row and column.

    (∂I/∂x) y − j = r,    border·y + corner j = s

The tridiagonal part alone is singular wherever the current turns, and elimination with pivoting can grow
exponentially on such matrices (Wright, SIAM J. Sci. Comput. 14, 231 (1993)). So this is a QR by Givens rotations.
"""

from math import sqrt

from slsim.native.formula import Vector, formula, routine

Row = tuple[float, float, float, float, float, float]
"""Three neighbouring entries; the multiple of `border` that the later ones are; the entry for j; the right side."""

ROW_LENGTH = 6


@formula
def _mix(a: float, x: Row, b: float, y: Row) -> Row:
    return (
        a * x[0] + b * y[0],
        a * x[1] + b * y[1],
        a * x[2] + b * y[2],
        a * x[3] + b * y[3],
        a * x[4] + b * y[4],
        a * x[5] + b * y[5],
    )


@formula
def _rotate(x: Row, y: Row) -> tuple[Row, Row]:
    """Apply the Givens rotation that makes the first entry of the second row zero."""
    norm = sqrt(x[0] * x[0] + y[0] * y[0])
    if norm == 0:
        return x, y
    cosine, sine = x[0] / norm, y[0] / norm
    return _mix(cosine, x, sine, y), _mix(-sine, x, cosine, y)


@formula
def _moved_on(x: Row, border_entry: float) -> Row:
    """Drop a row's first entry, and write out the next one."""
    return x[1], x[2], x[3] * border_entry, x[3], x[4], x[5]


@formula
def _equation(jacobian: Vector, right: Vector, index: int) -> Row:
    """Give a row of the matrix, scaled to unit size, since the rates of neighbouring rows may be decades apart."""
    lower, diagonal, upper = jacobian[3 * index], jacobian[3 * index + 1], jacobian[3 * index + 2]
    weight = 1 / (abs(lower) + abs(diagonal) + abs(upper) + 1e-100)
    return weight * lower, weight * diagonal, weight * upper, 0.0, -weight, weight * right[index]


@routine
def solve_bordered(
    size: int, jacobian: Vector, border: Vector, corner: float, last: float, y: Vector, work: Vector
) -> tuple[float, float]:
    """Replace r by y, with s = `last`. Returns j, and a number with the sign of the determinant.

    `border` is of about unit size and `y` and `border` have three zeros after their ends.
    """
    pending = _moved_on(_equation(jacobian, y, 0), 0.0)
    bottom = (border[0], border[1], border[2], 1.0, corner, last)
    for index in range(size):
        pivot = pending
        if index + 1 < size:
            pivot, pending = _rotate(pending, _equation(jacobian, y, index + 1))
        pivot, bottom = _rotate(pivot, bottom)
        for entry in range(ROW_LENGTH):
            work[ROW_LENGTH * index + entry] = pivot[entry]
        pending, bottom = _moved_on(pending, border[index + 3]), _moved_on(bottom, border[index + 3])
    total = bottom[5] / bottom[4]
    later = 0.0
    for index in range(size - 1, -1, -1):
        at = ROW_LENGTH * index
        known = work[at + 1] * y[index + 1] + work[at + 2] * y[index + 2] + work[at + 3] * later + work[at + 4] * total
        y[index] = (work[at + 5] - known) / work[at]
        later += border[index + 2] * y[index + 2]
    return total, bottom[4]
