"""Solving the fast path's systems: by preconditioned GMRES, or by LU for many right-hand sides."""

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
            solutions = np.array(columns.T, np.complex128, order="C")
            if _solve_each(self._matrix, solutions, transpose, self._tolerance):
                return solutions.T
        return self._by_lu(columns, transpose)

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


@compiled
def _solve_each(matrix: Array, vectors: Array, transpose: bool, tolerance: float) -> bool:
    converged = True
    for index in range(len(vectors)):
        converged = converged and _gmres(matrix, vectors[index], transpose, tolerance)
    return converged


@inlined
def _sweep(matrix: Array, vector: Array, forward: bool, transpose: bool, work: Array) -> None:
    """Solve in place with the lower (`forward`) or upper unit triangle of the matrix or its transpose."""
    size = len(vector)
    for step in range(size):
        i = step if forward else size - 1 - step
        start, stop = (0, i) if forward != transpose else (i + 1, size)
        if transpose:
            row = matrix[i, start:stop]
            unsolved = vector[start:stop]
            value = vector[i]
            for j in range(len(row)):
                unsolved[j] -= row[j] * value
        else:
            # Two real dot products, against the solution so far laid out as (re, -im) and as (im, re).
            parts = matrix[i].view(work.dtype)[2 * start : 2 * stop]
            for_real = work[0, 2 * start : 2 * stop]
            for_imag = work[1, 2 * start : 2 * stop]
            real = imag = work.dtype.type(0)
            for j in range(len(parts)):
                real += parts[j] * for_real[j]
                imag += parts[j] * for_imag[j]
            value = vector[i] - complex(real, imag)
            vector[i] = value
            work[0, 2 * i] = value.real
            work[0, 2 * i + 1] = -value.imag
            work[1, 2 * i] = value.imag
            work[1, 2 * i + 1] = value.real


@inlined
def _gmres(matrix: Array, vector: Array, transpose: bool, tolerance: float) -> bool:
    """Solve in place, and say whether that converged.

    Devices come in down-wave order, so one Gauss-Seidel sweep forward and one back carry most of the
    scattering. With A = L + U - I for unit triangles L and U, the preconditioned product L⁻¹ A U⁻¹ v is
    t + L⁻¹(v - t) with t = U⁻¹ v (Eisenstat's trick), which costs no more than A v.
    """
    size = len(vector)
    work = np.empty((2, 2 * size), matrix.real.dtype)
    t = np.empty_like(vector)
    basis = np.empty((_GMRES_STEPS + 1, size), np.complex128)
    triangle = np.empty((_GMRES_STEPS, _GMRES_STEPS + 1), np.complex128)  # One column of it in each row.
    cosines = np.empty(_GMRES_STEPS, np.complex128)
    sines = np.empty(_GMRES_STEPS, np.complex128)
    residual = np.zeros(_GMRES_STEPS + 1, np.complex128)

    _sweep(matrix, vector, True, transpose, work)
    length = first_length = np.sqrt(np.vdot(vector, vector).real)
    residual[0] = length
    steps = 0
    while not abs(residual[steps]) <= tolerance * first_length:  # So written that NaN does not pass.
        if steps == _GMRES_STEPS:
            return False
        # The next vector of the basis, and its preconditioned product.
        for i in range(size):
            basis[steps, i] = t[i] = vector[i] * (1 / length)
        _sweep(matrix, t, False, transpose, work)
        for i in range(size):
            vector[i] = basis[steps, i] - t[i]
        _sweep(matrix, vector, True, transpose, work)
        vector += t

        # Gram and Schmidt: what is new in that product.
        column = triangle[steps]
        for earlier in range(steps + 1):
            overlap = column[earlier] = np.vdot(basis[earlier], vector)
            for i in range(size):
                vector[i] -= overlap * basis[earlier, i]
        length = np.sqrt(np.vdot(vector, vector).real)

        # Givens's rotations keep the least-squares problem triangular, and tell what is left of it.
        for earlier in range(steps):
            upper = column[earlier]
            lower = column[earlier + 1]
            column[earlier] = cosines[earlier].conjugate() * upper + sines[earlier] * lower
            column[earlier + 1] = cosines[earlier] * lower - sines[earlier] * upper
        pivot = np.sqrt(abs(column[steps]) ** 2 + length**2)
        cosines[steps] = column[steps] * (1 / pivot)
        sines[steps] = length / pivot
        column[steps] = pivot
        residual[steps + 1] = -sines[steps] * residual[steps]
        residual[steps] *= cosines[steps].conjugate()
        steps += 1

    # Back-substitution gives each basis vector's weight in the solution.
    vector[:] = 0
    for step in range(steps - 1, -1, -1):
        weight = residual[step] * (1 / triangle[step, step].real)
        for earlier in range(step):
            residual[earlier] -= weight * triangle[step, earlier]
        for i in range(size):
            vector[i] += weight * basis[step, i]
    _sweep(matrix, vector, False, transpose, work)
    return True
