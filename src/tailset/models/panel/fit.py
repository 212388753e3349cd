"""The coefficients: a Student t likelihood for the log scale, with a ridge towards a prior."""

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Floats

DEGREES_OF_FREEDOM = 5
RIDGE = 200.0
# Fisher scoring stops once a step is this share of a standard error.
_PRECISION = 0.01
_MOST_STEPS = 200
# Rows handled at once, so that they stay in the processor's cache.
_BLOCK = 4096


class Regression:
    """ln scale = terms @ b, for `outcomes` in units of their series' long-run size.

    `terms` is outcomes by terms, in the order in which the outcomes became known. Products use
    einsum, since BLAS rounds differently with its threads.
    """

    def __init__(self, terms: NDArray[np.floating], outcomes: Floats, prior: Floats) -> None:
        self._terms, self._squares, self._prior = terms, outcomes**2, prior
        self._products: dict[tuple[int, int], Floats] = {}

    def fit(self, count: int) -> Floats:
        """The b that maximises the log-likelihood of `count` outcomes less RIDGE/2 |b - prior|^2.

        It starts from the prior, so no bit depends on later outcomes or on other fits.
        """
        nu = DEGREES_OF_FREEDOM
        blocks = [(first, min(first + _BLOCK, count)) for first in range(0, count, _BLOCK)]
        information = RIDGE * np.eye(len(self._prior))
        for block in blocks:
            information += 2 * nu / (nu + 3) * self._product(block)
        coefficients, share, last_gain = self._prior, 1.0, np.inf
        for _ in range(_MOST_STEPS):
            gradient = RIDGE * (self._prior - coefficients)
            for block in blocks:
                gradient += self._score(block, coefficients)
            step = np.linalg.solve(information, gradient)
            gain = (step * gradient).sum()
            # The curvature is at most 2.4 times its expectation, so half steps always converge.
            share = 0.5 if gain >= last_gain else share
            coefficients, last_gain = coefficients + share * step, gain
            if gain < _PRECISION**2:
                break
        return coefficients

    def _score(self, block: tuple[int, int], coefficients: Floats) -> Floats:
        terms, nu = self._terms_of(block), DEGREES_OF_FREEDOM
        squares = self._squares[slice(*block)]
        squares = squares * np.exp(np.einsum("rt,t->r", terms, -2 * coefficients))
        return np.asarray(np.einsum("rt,r->t", terms, (nu + 1) * squares / (nu + squares) - 1))

    def _product(self, block: tuple[int, int]) -> Floats:
        if block not in self._products:
            columns = np.ascontiguousarray(self._terms_of(block).T)
            self._products[block] = np.einsum("sr,tr->st", columns, columns)
        return self._products[block]

    def _terms_of(self, block: tuple[int, int]) -> Floats:
        return self._terms[slice(*block)].astype(float)
