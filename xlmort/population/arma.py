"""The algebra of a stationary ARMA process, y(t) = sum ar(i) y(t - i) + e(t) + sum ma(j) e(t - j).

Coefficients lie along the last axis, after any batch axes, and the innovations e have variance 1.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Protocol

import numpy as np

from xlmort.numerics.arrays import Floats, Ints


def extend(ar: Floats, head: Floats, length: int) -> Floats:
    """A sequence that starts with `head` and goes on by the autoregression alone."""
    order, known = ar.shape[-1], min(head.shape[-1], length)
    sequence = np.zeros((*head.shape[:-1], length))
    sequence[..., :known] = head[..., :known]
    if order == 1:
        powers = np.cumprod(np.broadcast_to(ar, (*ar.shape[:-1], length - known)), axis=-1)
        sequence[..., known:] = head[..., -1:] * powers
    elif order:
        for time in range(known, length):
            sequence[..., time] = _autoregression(ar, sequence, time)
    return sequence


def psi_weights(ar: Floats, ma: Floats, length: int) -> Floats:
    """The effect of one innovation on y, 0, 1, 2, ... years later."""
    head = np.zeros((*ar.shape[:-1], max(ar.shape[-1], ma.shape[-1]) + 1))
    head[..., 0], head[..., 1 : ma.shape[-1] + 1] = 1, ma
    for time in range(1, head.shape[-1]):
        head[..., time] += _autoregression(ar, head, time)
    return extend(ar, head, length)


def autocovariances(ar: Floats, ma: Floats, length: int) -> Floats:
    """At lags 0, 1, 2, ..., from c(k) - sum ar(i) c(|k - i|) = sum over j >= k of ma(j) psi(j - k)."""
    batch, moving = ar.shape[:-1], ma.shape[-1] + 1
    size = max(ar.shape[-1] + 1, moving)
    psi, theta = psi_weights(ar, ma, moving), np.concatenate([np.ones((*batch, 1)), ma], axis=-1)
    equations, totals = np.tile(np.eye(size), (*batch, 1, 1)), np.zeros((*batch, size, 1))
    for lag in range(size):
        totals[..., lag, 0] = (theta[..., lag:] * psi[..., : max(moving - lag, 0)]).sum(axis=-1)
        for i in range(ar.shape[-1]):
            equations[..., lag, abs(lag - i - 1)] -= ar[..., i]
    return extend(ar, np.linalg.solve(equations, totals)[..., 0], length)


def from_partials(partials: Floats) -> Floats:
    """The autoregression with these partial autocorrelations: stationary if all lie inside (-1, 1)."""
    ar = partials.copy()
    for k in range(1, ar.shape[-1]):
        ar[..., :k] -= partials[..., k : k + 1] * ar[..., :k][..., ::-1]
    return ar


def largest_root(ar: Floats) -> float:
    """The modulus of the largest inverse root of one autoregression: below 1 if it is stationary."""
    return float(np.abs(np.roots([1.0, *-ar])).max(initial=0))


def _autoregression(ar: Floats, sequence: Floats, time: int) -> Floats:
    lags = min(ar.shape[-1], time)
    result: Floats = (ar[..., :lags] * sequence[..., time - lags : time][..., ::-1]).sum(axis=-1)
    return result


class Products(NamedTuple):
    """All that the likelihood needs of steps y with covariance matrix V and mean drift * x."""

    log_determinant: Floats
    yy: Floats
    """y' V^-1 y, and so on."""
    xy: Floats
    xx: Floats


class Sample(Protocol):
    """The steps of a batch of series, (series, steps). Coefficients are (..., series, order)."""

    def products(self, ar: Floats, ma: Floats) -> Products: ...


def exact_sample(
    steps: Floats, lengths: Ints, p: int, q: int
) -> "_WhiteNoise | _Autoregression | _MovingAverage | _AnyOrder":
    """The cheapest exact treatment of steps that each span `lengths` years."""
    if p == q == 0:
        return _WhiteNoise(steps, lengths)
    if p + q > 1 or (lengths > 1).any():
        return _AnyOrder(steps, lengths)
    return _Autoregression(steps) if p else _MovingAverage(steps)


@dataclass(frozen=True)
class _WhiteNoise:
    steps: Floats
    lengths: Ints

    def products(self, ar: Floats, ma: Floats) -> Products:
        ones = np.ones(len(self.steps))
        squares, totals = self.steps**2 @ (1 / self.lengths), self.steps.sum(axis=-1)
        return Products(np.log(self.lengths).sum() * ones, squares, totals, self.lengths.sum() * ones)

    def expected_next(self, ar: Floats, ma: Floats) -> Floats:
        """The expected values of the next max(p, q) steps, for a process of mean zero."""
        return self.steps[:, :0]


@dataclass(frozen=True)
class _Autoregression:
    """AR(1): the inverse of V is tridiagonal, so five sums of the data are enough."""

    steps: Floats

    @cached_property
    def _sums(self) -> tuple[Floats, ...]:
        y, inner = self.steps, self.steps[:, 1:-1]
        return tuple(terms.sum(axis=1) for terms in (y**2, y[:, 1:] * y[:, :-1], inner**2, y, inner))

    def products(self, ar: Floats, ma: Floats) -> Products:
        phi, count = ar[..., 0], self.steps.shape[1]
        squares, lagged, inner_squares, total, inner = self._sums
        return Products(
            -np.log1p(-(phi**2)),
            squares - 2 * phi * lagged + phi**2 * inner_squares,
            (1 - phi) * (total - phi * inner),
            (1 - phi) * (count - phi * (count - 2)),
        )

    def expected_next(self, ar: Floats, ma: Floats) -> Floats:
        return ar * self.steps[:, -1:]


@dataclass(frozen=True)
class _MovingAverage:
    """MA(1): whatever the coefficient, the sine transform makes V diagonal."""

    steps: Floats

    @cached_property
    def _transformed(self) -> Floats:
        return self.steps @ _sine_transform(self.steps.shape[1])[0]

    def _eigenvalues(self, ma: Floats) -> Floats:
        return 1 + ma**2 + 2 * ma * _sine_transform(self.steps.shape[1])[1]

    def products(self, ar: Floats, ma: Floats) -> Products:
        y, x = self._transformed, _sine_transform(self.steps.shape[1])[0].sum(axis=0)
        inverses = 1 / self._eigenvalues(ma)
        weighted = inverses * y
        squares = np.einsum("...j,...j->...", weighted, y)
        return Products(-np.log(inverses).sum(axis=-1), squares, weighted @ x, inverses @ x**2)

    def expected_next(self, ar: Floats, ma: Floats) -> Floats:
        last_row = _sine_transform(self.steps.shape[1])[0][:, -1:]
        return ma * (self._transformed / self._eigenvalues(ma) @ last_row)


@cache
def _sine_transform(count: int) -> tuple[Floats, Floats]:
    """The eigenvectors of every symmetric tridiagonal Toeplitz matrix, and the cosines in its eigenvalues."""
    angles = np.arange(1, count + 1) * np.pi / (count + 1)
    return np.sqrt(2 / (count + 1)) * np.sin(np.outer(np.arange(1, count + 1), angles)), np.cos(angles)


@dataclass(frozen=True)
class _AnyOrder:
    """V in full. A step across missing years is the sum of several of the process's values."""

    steps: Floats
    lengths: Ints

    def _covariance(self, ar: Floats, ma: Floats, ahead: int = 0) -> Floats:
        lengths = np.append(self.lengths, np.ones(ahead, dtype=int))
        years = np.arange(lengths.sum())
        matrix = autocovariances(ar, ma, len(years))[..., np.abs(years - years[:, None])]
        if len(years) == len(lengths):
            return matrix
        sums = np.repeat(np.eye(len(lengths)), lengths, axis=1)
        result: Floats = sums @ matrix @ sums.T
        return result

    def products(self, ar: Floats, ma: Floats) -> Products:
        """The Cholesky factor of V bordered by y and x holds L^-1 y and L^-1 x in its last rows."""
        count = len(self.lengths)
        bordered = np.zeros((*ar.shape[:-1], count + 2, count + 2))
        bordered[..., :count, :count] = self._covariance(ar, ma)
        bordered[..., -2, :count], bordered[..., -1, :count] = self.steps, self.lengths
        bordered[..., -2, -2] = bordered[..., -1, -1] = 1e100
        root = np.linalg.cholesky(bordered)
        y, x, diagonal = root[..., -2, :count], root[..., -1, :count], np.einsum("...ii->...i", root)
        return Products(*(t.sum(axis=-1) for t in (2 * np.log(diagonal[..., :count]), y * y, x * y, x * x)))

    def expected_next(self, ar: Floats, ma: Floats) -> Floats:
        count = len(self.lengths)
        matrix = self._covariance(ar, ma, max(ar.shape[-1], ma.shape[-1]))
        weights = np.linalg.solve(matrix[..., :count, :count], self.steps[..., None])
        result: Floats = (matrix[..., count:, :count] @ weights)[..., 0]
        return result


@dataclass(frozen=True)
class ConditionalSample:
    """For least squares: the first p steps are taken as given, and the innovations before them as zero."""

    steps: Floats

    def products(self, ar: Floats, ma: Floats) -> Products:
        (y, x), zeros = self._innovations(ar, ma), np.zeros(ar.shape[:-1])
        return Products(zeros, (y * y).sum(axis=-1), (x * y).sum(axis=-1), (x * x).sum(axis=-1))

    def _innovations(self, ar: Floats, ma: Floats) -> Floats:
        order, count = ar.shape[-1], self.steps.shape[1]
        series = np.ones((2, *ar.shape[:-1], count))
        series[0] = self.steps
        errors = series[..., order:].copy()
        for lag in range(1, order + 1):
            errors -= ar[..., lag - 1 : lag] * series[..., order - lag : count - lag]
        for time in range(1, count - order if ma.shape[-1] else 0):
            errors[..., time] -= _autoregression(ma, errors, time)
        return errors
