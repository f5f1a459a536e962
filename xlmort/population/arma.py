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


class ExactSample(Sample, Protocol):
    def expected_next(self, ar: Floats, ma: Floats) -> Floats:
        """The expected values of the next max(p, q) steps, for a process of mean zero."""


def exact_sample(steps: Floats, lengths: Ints, p: int, q: int) -> ExactSample:
    """The cheapest exact treatment of steps that each span `lengths` years."""
    if p == q == 0:
        return _WhiteNoise(steps, lengths)
    if (lengths > 1).any():
        return _AnyOrder(steps, lengths)
    if p + q > 1:
        return _Banded(steps, lengths)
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


class _Banded(_AnyOrder):
    """With no gaps, taking the autoregression off all steps but the first p leaves a banded V."""

    def products(self, ar: Floats, ma: Floats) -> Products:
        """By the factors L D L' of the band, a row at a time for the whole batch."""
        p, width = ar.shape[-1], max(ar.shape[-1] - 1, ma.shape[-1])
        plain = np.moveaxis(autocovariances(ar, ma, max(p, width) + 1), -1, 0)
        mixed = [
            plain[h] - sum(ar[..., k] * plain[abs(h - k - 1)] for k in range(p)) for h in range(width + 1)
        ]
        moving = np.moveaxis(autocovariances(ar[..., :0], ma, width + 1), -1, 0).copy()
        errors = _less_autoregression(self.steps, ar)
        variances, rows = np.empty((len(errors), *ar.shape[:-1])), list[dict[int, Floats]]()
        for i in range(len(errors)):
            rows.append({})
            scaled: dict[int, Floats] = {}
            for j in range(max(i - width, 0), i + 1):
                entry = (plain if i < p else mixed if j < p else moving)[i - j]
                for k, earlier in scaled.items():
                    entry = entry - earlier * rows[j][k]
                if j < i:
                    scaled[j], rows[i][j] = entry, entry / variances[j]
                    errors[i] -= rows[i][j] * errors[j]
            variances[i] = entry
        return _products(errors, variances)


@dataclass(frozen=True)
class ConditionalSample:
    """For least squares: the first p steps are taken as given, and the innovations before them as zero."""

    steps: Floats

    def products(self, ar: Floats, ma: Floats) -> Products:
        errors = _less_autoregression(self.steps, ar)[ar.shape[-1] :]
        for lag_one in range(len(errors) - 1):
            for k in range(min(ma.shape[-1], lag_one + 1)):
                errors[lag_one + 1] -= ma[..., k] * errors[lag_one - k]
        return _products(errors, np.ones((1, *ar.shape[:-1])))


def _less_autoregression(steps: Floats, ar: Floats) -> Floats:
    """y and x, as (steps, 2, batch axes), less their autoregressions from step p on."""
    p, count = ar.shape[-1], steps.shape[1]
    series = np.ones((count, 2, *[1] * (ar.ndim - 2), len(steps)))
    series[:, 0] = steps.T.reshape(series[:, 0].shape)
    errors = np.broadcast_to(series, (count, 2, *ar.shape[:-1])).copy()
    for k in range(p):
        errors[p:] -= np.ascontiguousarray(ar[..., k]) * series[p - k - 1 : count - k - 1]
    return errors


def _products(errors: Floats, variances: Floats) -> Products:
    y, x = errors[:, 0], errors[:, 1]
    terms = np.log(variances), y * y / variances, x * y / variances, x * x / variances
    return Products(*(term.sum(axis=0) for term in terms))
