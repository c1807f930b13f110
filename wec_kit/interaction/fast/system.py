"""The fast path's systems, solved by preconditioned GMRES (Saad and Schultz, 1986), or for many columns by LU."""

import math

import numpy as np
from scipy.linalg import lapack

from wec_kit.support.checks import Array, InputError
from wec_kit.support.compilation import compiled, inlined

_UNKNOWNS_PER_GMRES_SOLVE = 55  # LU wins below this many unknowns for each right-hand side.
_GMRES_STEPS = 200  # A farm needs a few dozen. One that needs more is left to LU.


class System:
    """A matrix with a unit diagonal, for solves with it and with its transpose. It may be overwritten."""

    def __init__(self, matrix: Array, tolerance: float) -> None:
        self._matrix = matrix
        self._tolerance = tolerance
        self._factors: tuple[Array, Array] | None = None

    def solve(self, columns: Array, transpose: bool = False) -> Array:
        """Solve for each of `columns`."""
        unknowns, right_hand_sides = columns.shape
        if self._factors is None and unknowns >= _UNKNOWNS_PER_GMRES_SOLVE * right_hand_sides:
            vectors = np.array(columns.T, np.complex128, order="C")
            solutions = np.zeros(vectors.shape, complex)
            if all(self._by_gmres(*pair, transpose) for pair in zip(vectors, solutions)):
                return solutions.T
        return self._by_lu(columns, transpose)

    def _by_gmres(self, vector: Array, solution: Array, transpose: bool) -> bool:
        """`_gmres`, with its arrays made here, since that is slow to compile."""
        parts = self._matrix.view(self._matrix.real.dtype)
        work = np.empty((2, 2 * len(vector)), parts.dtype)
        basis = np.empty((_GMRES_STEPS + 1, len(vector)), complex)
        least_squares = np.empty((_GMRES_STEPS + 3, _GMRES_STEPS + 1), complex)
        return _gmres(
            self._matrix, parts, vector, solution, transpose, self._tolerance, work, basis, least_squares
        )

    def _by_lu(self, columns: Array, transpose: bool) -> Array:
        factorise, substitute = lapack.zgetrf, lapack.zgetrs
        if self._matrix.dtype == columns.dtype == np.complex64:
            factorise, substitute = lapack.cgetrf, lapack.cgetrs
        if self._factors is None:
            # The transpose is in LAPACK's column order at no cost.
            factors, pivots, failed = factorise(self._matrix.T, overwrite_a=True)
            if failed:
                raise InputError("The array's equations are singular. Add damping, or move devices apart.")
            self._factors = factors, pivots
        solutions, _ = substitute(*self._factors, columns, trans=int(not transpose))
        return solutions


@inlined
def _sweep(matrix: Array, parts: Array, vector: Array, direction: int, transpose: bool, work: Array) -> None:
    """Solve in place with a unit triangle of the matrix or its transpose: the lower if `direction` is positive.

    `parts` is the matrix as real and imaginary parts. Indices are unsigned, which spares Numba a test for each.
    """
    size = len(vector)
    forward = direction > 0
    for step in range(size):
        i = step if forward else size - 1 - step
        start = 0 if forward != transpose else i + 1
        stop = i if forward != transpose else size
        if transpose:
            value = vector[i]
            for j in range(np.uint64(start), np.uint64(stop)):
                vector[j] -= matrix[i, j] * value
        else:
            # Two real dot products, against the solution so far laid out as (re, -im) and as (im, re).
            real = imag = np.float32(0)  # It is widened if the matrix is in double precision.
            for j in range(np.uint64(2 * start), np.uint64(2 * stop)):
                real += parts[i, j] * work[0, j]
                imag += parts[i, j] * work[1, j]
            value = vector[i] - complex(real, imag)
            vector[i] = value
            work[0, 2 * i] = value.real
            work[0, 2 * i + 1] = -value.imag
            work[1, 2 * i] = value.imag
            work[1, 2 * i + 1] = value.real


@inlined
def _overlap(first: Array, second: Array) -> complex:
    """The sum of conj(`first`) times `second`."""
    real = imag = 0.0
    for i in range(len(first)):
        real += first[i].real * second[i].real + first[i].imag * second[i].imag
        imag += first[i].real * second[i].imag - first[i].imag * second[i].real
    return complex(real, imag)


@inlined
def _modulus(number: complex) -> float:
    """`abs`, which for a complex number Numba is slow to compile."""
    return math.hypot(number.real, number.imag)


@compiled
def _gmres(
    matrix: Array,
    parts: Array,
    vector: Array,
    t: Array,
    transpose: bool,
    tolerance: float,
    work: Array,
    basis: Array,
    least_squares: Array,
) -> bool:
    """Solve for the right-hand side `vector`, and say whether that converged.

    `t` must start as zeros, and ends as the solution. `vector` and the last three arguments are overwritten.

    Devices come in down-wave order, so one Gauss-Seidel sweep forward and one back carry most of the
    scattering. With A = L + U - I for unit triangles L and U, the preconditioned product L⁻¹ A U⁻¹ v is
    t + L⁻¹(v - t) with t = U⁻¹ v (Eisenstat's trick), which costs no more than A v.
    """
    size = len(vector)
    # Only the signs count. For each constant, Numba would compile the sweep again.
    forward = size
    backward = -size
    triangle = least_squares  # One column of it in each of the first rows.
    cosines = least_squares[_GMRES_STEPS]
    sines = least_squares[_GMRES_STEPS + 1]
    residual = least_squares[_GMRES_STEPS + 2]

    # Each sweep stands once, since Numba compiles it again wherever it is called. So the first pass takes the
    # right-hand side forward, with t zero, and the last takes the solution back.
    first_length = 0.0
    for steps in range(_GMRES_STEPS + 1):
        _sweep(matrix, parts, vector, forward, transpose, work)
        for i in range(size):
            vector[i] += t[i]

        # Gram and Schmidt: what is new in that product.
        last = steps - 1
        column = triangle[last]
        for earlier in range(steps):
            overlap = column[earlier] = _overlap(basis[earlier], vector)
            for i in range(size):
                vector[i] -= overlap * basis[earlier, i]
        length = math.sqrt(_overlap(vector, vector).real)

        # Givens's rotations keep the least-squares problem triangular, and tell what is left of it.
        if steps == 0:
            residual[0] = first_length = length
        else:
            for earlier in range(last):
                upper = column[earlier]
                lower = column[earlier + 1]
                column[earlier] = cosines[earlier].conjugate() * upper + sines[earlier] * lower
                column[earlier + 1] = cosines[earlier] * lower - sines[earlier] * upper
            pivot = math.hypot(_modulus(column[last]), length)
            cosines[last] = column[last] * (1 / pivot)
            sines[last] = length / pivot
            column[last] = pivot
            residual[steps] = -sines[last] * residual[last]
            residual[last] *= cosines[last].conjugate()

        has_converged = _modulus(residual[steps]) <= tolerance * first_length
        if has_converged:  # Back-substitution gives each basis vector's weight in the solution.
            for i in range(size):
                t[i] = 0
            for step in range(last, -1, -1):
                weight = residual[step] * (1 / triangle[step, step].real)
                for earlier in range(step):
                    residual[earlier] -= weight * triangle[step, earlier]
                for i in range(size):
                    t[i] += weight * basis[step, i]
        else:  # The next vector of the basis.
            for i in range(size):
                basis[steps, i] = t[i] = vector[i] * (1 / length)
        _sweep(matrix, parts, t, backward, transpose, work)
        if has_converged:
            return True
        for i in range(size):
            vector[i] = basis[steps, i] - t[i]
    return False
