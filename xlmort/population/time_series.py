"""Gaussian forecasts of the period indices and of the cohort effect, for a batch of replicates."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlmort.errors import FitError
from xlmort.numerics.arrays import Bools, Floats
from xlmort.population.arima import Arima, ArimaSpecification, choose_arima, fit_arima, refit_arima


@dataclass(frozen=True, eq=False)
class SeriesForecast:
    """Series that share their years. The first axis is the replicates, or has length 1 for the fit itself.

    A path is linear in independent standard normal shocks, (paths, series, 1 + years ahead). The first
    shock is the error in the drift, and the others are the yearly innovations.
    """

    past: Floats
    """(replicates, series, years), to the last year that was estimated."""
    mean: Floats
    """(replicates, series, years ahead)."""
    root: Floats
    """(replicates, series, series): the Cholesky factor of the innovations' covariance."""
    responses: Floats | None
    """(replicates, years ahead): the lasting effect of an innovation. None where it is 1: a random walk."""
    drift_effect: Floats | None
    """(replicates, years ahead): the effect of the error in the drift, if that is allowed for."""
    converged: Bools

    @property
    def ahead(self) -> int:
        return int(self.mean.shape[-1])

    def spread(self) -> Floats:
        """(replicates, years ahead): the forecast's standard error, over that of an innovation."""
        responses = np.ones((1, self.ahead)) if self.responses is None else self.responses
        variances = np.cumsum(responses**2, axis=-1)
        return np.sqrt(variances if self.drift_effect is None else variances + self.drift_effect**2)

    def std_errors(self) -> Floats:
        result: Floats = np.linalg.norm(self.root, axis=-1)[..., None] * self.spread()[:, None]
        return result

    def central(self) -> Floats:
        """The past and then the expected future."""
        return np.concatenate([self.past, self.mean], axis=-1)

    def paths(self, shocks: Floats) -> Floats:
        """The past and then a true path of the process, for each row of `shocks`."""
        shocks = self._correlated(shocks[..., : self.ahead + 1])
        if self.responses is None or not self.ahead:
            errors = np.cumsum(shocks[..., 1:], axis=-1)
        else:
            padded = np.concatenate([np.zeros_like(self.responses[:, 1:]), self.responses], axis=1)
            lagged = sliding_window_view(padded, self.ahead, axis=1)[:, ::-1]
            if len(lagged) == 1:
                errors = (shocks[:, 0, 1:] @ np.ascontiguousarray(lagged[0]))[:, None]
            else:
                errors = np.einsum("rsi,rih->rsh", shocks[..., 1:], lagged)
        if self.drift_effect is not None:
            errors += shocks[..., :1] * self.drift_effect[:, None]
        return self._after_past(errors)

    def comonotonic(self, shocks: Floats) -> Floats:
        """Mean + standard error * z, with one z, each series' first shock, for all future years."""
        return self._after_past(self._correlated(shocks[..., :1]) * self.spread()[:, None])

    def _correlated(self, shocks: Floats) -> Floats:
        return self.root * shocks if self.root.shape[-1] == 1 else self.root @ shocks

    def _after_past(self, errors: Floats) -> Floats:
        whole = np.empty((*errors.shape[:-1], self.past.shape[-1] + self.ahead))
        whole[..., : self.past.shape[-1]] = self.past
        np.add(self.mean, errors, out=whole[..., self.past.shape[-1] :])
        return whole


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A model fitted to one index (ARIMA) or to several (a multivariate random walk with drift).

    Years that were not estimated are gaps in the likelihood. Those after the last estimate are forecast.
    """

    values: Floats
    """(series, years), as fitted."""
    estimated: Bools
    arima: Arima | None
    """None for the multivariate random walk."""
    drift_error: bool = False
    deterministic: bool = False

    @classmethod
    def fit(
        cls, values: Floats, estimated: Bools, specification: ArimaSpecification | None, *, auto: bool = False
    ) -> "TimeSeries":
        """With no `specification`, a multivariate random walk. With `auto`, AICc chooses the order."""
        if specification is None:
            if estimated.sum() < 3:
                raise FitError("A forecast needs at least 3 years of estimates. Use more years.")
            return cls(values, estimated, None)
        steps, lengths = np.diff(values[0, estimated]), np.diff(np.flatnonzero(estimated))
        return cls(values, estimated, (choose_arima if auto else fit_arima)(steps, lengths, specification))

    def __str__(self) -> str:
        if self.deterministic:
            return "straight line"
        return f"{self.arima.specification if self.arima else 'multivariate random walk'} with drift"

    def random_walk(self, values: Floats) -> tuple[Floats, Floats]:
        """The drifts, (replicates, series), and the innovations' covariance, with divisor steps - 1."""
        steps, lengths = np.diff(values[..., self.estimated]), np.diff(np.flatnonzero(self.estimated))
        drifts = steps.sum(axis=-1) / lengths.sum()
        errors = (steps - drifts[..., None] * lengths) / np.sqrt(lengths * (len(lengths) - 1))
        return drifts, errors @ np.swapaxes(errors, -1, -2)

    def forecast(self, length: int, replicates: Floats | None = None) -> SeriesForecast:
        """To `length` years from the first. For `replicates` of the values, the model is estimated afresh."""
        values = self.values[None] if replicates is None else replicates
        past = _known(values, self.estimated)
        ahead = max(length - past.shape[-1], 0)
        if self.arima is None:
            return self._walk_on(values, past, ahead)
        arima = self.arima
        if replicates is not None:
            arima = refit_arima(arima, np.diff(values[:, 0, self.estimated]))
        change, root = arima.expected_change(ahead), np.sqrt(arima.variance)[:, None, None]
        responses = arima.responses(ahead) if arima.ar.size + arima.ma.size else None
        mean = past[..., -1:] + change[:, None]
        forecast = SeriesForecast(past, mean, root, responses, None, arima.converged)
        if not self.drift_error:
            return forecast
        effect = arima.expected_change(ahead, arima.drift + arima.drift_std_error) - change
        return replace(forecast, drift_effect=effect / np.maximum(root[:, 0], 1e-300))

    def _walk_on(self, values: Floats, past: Floats, ahead: int) -> SeriesForecast:
        drifts, covariance = self.random_walk(values)
        years = np.arange(1.0, ahead + 1)
        ridge = np.eye(drifts.shape[-1]) * (1e-12 * covariance + 1e-300)
        root = np.zeros_like(covariance) if self.deterministic else np.linalg.cholesky(covariance + ridge)
        effect = years[None] / np.sqrt(np.ptp(np.flatnonzero(self.estimated))) if self.drift_error else None
        mean = past[..., -1:] + drifts[..., None] * years
        return SeriesForecast(past, mean, root, None, effect, np.ones(len(values), dtype=bool))


def _known(values: Floats, estimated: Bools) -> Floats:
    """The values to the last estimate. A straight line bridges a gap, and the first is held before it."""
    known = np.flatnonzero(estimated)
    if len(known) == known[-1] + 1:
        return values[..., : len(known)]
    place = np.interp(np.arange(known[-1] + 1), known, np.arange(len(known)))
    before, after = (values[..., known[side(place).astype(np.intp)]] for side in (np.floor, np.ceil))
    bridged: Floats = before + place % 1 * (after - before)
    return bridged
