"""Small linear systems whose diagonal dominates, where calling LAPACK would cost more than the sums."""

from shark_bayes.compiled.jit import Floats, kernel


@kernel
def factor(matrix: Floats, size: int) -> bool:
    """Overwrite the top left of a matrix with its LU factors, pivots inverted; False if one is too small."""
    for pivot in range(size):
        if not matrix[pivot, pivot] > 1e-9:
            return False
        inverse = matrix[pivot, pivot] = 1 / matrix[pivot, pivot]
        for row in range(pivot + 1, size):
            multiple = matrix[row, pivot] = matrix[row, pivot] * inverse
            for column in range(pivot + 1, size):
                matrix[row, column] -= multiple * matrix[pivot, column]
    return True


@kernel
def solve(factors: Floats, values: Floats, size: int) -> None:
    for row in range(size):
        for column in range(row):
            values[row] -= factors[row, column] * values[column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            values[row] -= factors[row, column] * values[column]
        values[row] *= factors[row, row]


@kernel
def solve_transposed(factors: Floats, values: Floats, size: int) -> None:
    for row in range(size):
        for column in range(row):
            values[row] -= factors[column, row] * values[column]
        values[row] *= factors[row, row]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            values[row] -= factors[column, row] * values[column]
