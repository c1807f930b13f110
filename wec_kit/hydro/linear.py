"""Solving the fast path's systems: LU when small, preconditioned GMRES when large."""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator, gmres

from wec_kit.support.checks import Array, InputError

_UNKNOWNS_PER_GMRES_SOLVE = 400  # LU wins below this many unknowns for each right-hand side.
_GMRES_TOLERANCE = 1e-9
_GMRES_STEPS = 300


class System:
    """A matrix with a unit diagonal, for solves with it and with its transpose. It is overwritten."""

    def __init__(self, matrix: Array, right_hand_sides: int) -> None:
        self._transposed = matrix.T  # LAPACK's column order, at no cost.
        self._factors: tuple[Array, Array] | None = None
        if len(matrix) < _UNKNOWNS_PER_GMRES_SOLVE * right_hand_sides:
            self._factorise()

    def _factorise(self) -> tuple[Array, Array]:
        factors, pivots, failed = lapack.zgetrf(self._transposed, overwrite_a=True)
        if failed:
            raise InputError("The array's equations are singular. Add damping, or move the devices apart.")
        self._factors = factors, pivots
        return self._factors

    def solve(self, columns: Array, transpose: bool = False) -> Array:
        """Solve for each of `columns`."""
        if self._factors is None:
            solutions = [self._iterate(column, int(not transpose)) for column in columns.T]
            if all(converged for _, converged in solutions):
                return np.column_stack([solution for solution, _ in solutions])
        factors, pivots = self._factors or self._factorise()
        return lapack.zgetrs(factors, pivots, columns, trans=int(not transpose))[0]

    def _iterate(self, column: Array, trans: int) -> tuple[Array, bool]:
        """GMRES with symmetric Gauss-Seidel sweeps, down-wave and back, since devices come in that order.

        With A = L + U - I for unit triangles L and U, the product L⁻¹ A U⁻¹ v is t + L⁻¹(v - t) with
        t = U⁻¹ v (Eisenstat's trick), so the preconditioner costs nothing.
        """

        def sweep(vector: Array, lower: int) -> Array:
            return blas.ztrsv(self._transposed, vector, lower=lower ^ trans, trans=trans, diag=1)

        def product(vector: Array) -> Array:
            back = sweep(vector, 0)
            return back + sweep(vector - back, 1)

        operator = LinearOperator(self._transposed.shape, product, dtype=complex)
        solution, failed = gmres(operator, sweep(column, 1), rtol=_GMRES_TOLERANCE, restart=_GMRES_STEPS, maxiter=1)
        return sweep(solution, 0), not failed
