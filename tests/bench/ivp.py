"""Fig. 4 in SciPy, as someone who knows it well would write it."""
import csv
import time
from pathlib import Path

import numpy as np
from scipy import integrate, sparse

SIDE = 40
PULL = 0.03 * 8 ** 2  # K / c_i


class Field:
    """Equation (1) on the grid of degree 12, from aligned phases."""

    def __init__(self, path: Path) -> None:
        with open(path, encoding="utf-8") as file:
            rows = csv.DictReader(line for line in file if line[0] != "#")
            self.omega = np.array([float(row["value"]) for row in rows])
        pairs = [(SIDE * y + x, SIDE * (y + down) + x + across)
                 for y in range(SIDE) for x in range(SIDE)
                 for down, across in [(0, 1), (0, 2), (1, -1), (1, 0), (1, 1),
                                      (2, 0)]
                 if y + down < SIDE and 0 <= x + across < SIDE]
        self.incidence = sparse.csr_matrix(
            (np.tile([-1.0, 1.0], len(pairs)), np.ravel(pairs),
             2 * np.arange(len(pairs) + 1)))
        self.spread = (-PULL * self.incidence.T).tocsr()

    def rates(self, _: float, theta: np.ndarray) -> np.ndarray:
        return self.omega + self.spread @ np.tanh(self.incidence @ theta)

    def jacobian(self, _: float, theta: np.ndarray) -> sparse.spmatrix:
        slopes = 1 - np.tanh(self.incidence @ theta) ** 2
        return (self.spread @ sparse.diags(slopes) @ self.incidence).tocsc()

    def solve(self, duration_s: float, method: str,
              tolerance: float) -> tuple[np.ndarray, float]:
        """The last rates, and the seconds that they took."""
        extra = {"jac": self.jacobian} if method in ("BDF", "Radau") else {}
        start_s = time.perf_counter()
        theta = integrate.solve_ivp(
            self.rates, (0, duration_s), np.zeros(SIDE ** 2), method,
            t_eval=[duration_s], rtol=1e-13, atol=tolerance, **extra).y[:, -1]
        return self.rates(0, theta), time.perf_counter() - start_s
