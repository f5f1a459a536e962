import warnings

import numpy as np
import pytest

from tests.support import reference
from xlmort import FitError, InputError
from xlmort.population.arima import ArimaSpecification, choose_arima, fit_arima, refit_arima
from xlmort.population.time_series import TimeSeries

REFERENCES = [
    "belgium_females_0_94",
    "belgium_males_0_94",
    "ew_males_0_100",
    "ew_males_55_89",
    "italy_males_50_100",
]


def series(seed=3, count=70, ar=(0.5, -0.3), ma=0.4):
    noise, steps = np.random.default_rng(seed).standard_normal(count), np.zeros(count)
    for t in range(2, count):
        steps[t] = ar[0] * steps[t - 1] + ar[1] * steps[t - 2] + noise[t] + ma * noise[t - 1]
    return np.cumsum(steps - 1)


def fitted(values, *order, **given):
    return fit_arima(
        np.diff(values), np.ones(len(values) - 1, dtype=int), ArimaSpecification(*order, **given)
    )


@pytest.mark.parametrize("name", REFERENCES)
@pytest.mark.parametrize("order", ["010", "110", "011"])
def test_matches_r_forecast_arima(name, order):
    """R's diffuse prior moves its figures by up to about 1e-5, so the tight check is on the differences."""
    source = reference(f"lc_{name}")
    kappa, r = np.array([source["kappa"]]), source["arima"][order]
    index = TimeSeries.fit(kappa, np.ones(kappa.size, bool), ArimaSpecification(int(order[0]), int(order[2])))
    arima, exact = index.arima, r["arma_on_differences"]
    found = [*arima.ar[0], *arima.ma[0], arima.drift[0]]
    np.testing.assert_allclose(found, list(exact["coef"].values()), atol=2e-6)
    assert arima.log_likelihood[0] == pytest.approx(exact["loglik"], abs=1e-8)
    assert arima.variance[0] == pytest.approx(r["sigma2_forecast_pkg"], rel=1e-4)
    np.testing.assert_allclose(arima.std_errors(), list(r["coef_se"].values())[:-1], rtol=1e-3)
    forecast = index.forecast(kappa.size + 20)
    np.testing.assert_allclose(forecast.mean[0, 0], r["forecast_mean"], rtol=1e-6)
    np.testing.assert_allclose(forecast.std_errors()[0, 0], r["forecast_se_forecast_pkg"], rtol=1e-4)


@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 1), (2, 1), (0, 2)])
@pytest.mark.parametrize("missing", [[], [20, 21, 50, 68, 69]])
def test_agrees_with_statsmodels_kalman_filter_with_and_without_gaps(p, q, missing):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    values, estimated = series(), ~np.isin(np.arange(70), missing)
    index = TimeSeries.fit(values[None], estimated, ArimaSpecification(p, q))
    arima, count = index.arima, estimated.sum() - 1
    trend = arima.drift[0] * np.arange(80)
    model = SARIMAX(np.where(estimated, values - trend[:70], np.nan), order=(p, 1, q), use_exact_diffuse=True)
    ours = np.array([*arima.ar[0], *arima.ma[0], arima.variance[0] * (count - p - q - 1) / count])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        filtered, improved = model.filter(ours), model.fit(ours, disp=False)
    assert arima.log_likelihood[0] == pytest.approx(filtered.llf_obs[1:].sum(), abs=1e-6)
    assert improved.llf - filtered.llf < 1e-6
    np.testing.assert_allclose(index.forecast(80).central()[0, 0, 70:], filtered.forecast(10) + trend[70:])


def test_least_squares_is_the_regression_of_each_step_on_the_last():
    steps = np.diff(series())
    (phi, theta), (squares,), *_ = np.polyfit(steps[:-1], steps[1:], 1, full=True)
    arima = fitted(series(), 1, 0, estimator="least-squares")
    expected = [phi, theta / (1 - phi), squares / (len(steps) - 3)]
    np.testing.assert_allclose([arima.ar[0, 0], arima.drift[0], arima.variance[0]], expected, rtol=1e-6)


def test_least_squares_moving_average_minimises_the_squared_innovations():
    from scipy.optimize import minimize

    def squares(point):
        errors = [0.0]
        for step in np.diff(series()):
            errors.append(step - point[1] - point[0] * errors[-1])
        return np.square(errors).sum()

    arima = fitted(series(), 0, 1, estimator="least-squares")
    best = minimize(squares, [0.3, -1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    np.testing.assert_allclose([arima.ma[0, 0], arima.drift[0]], best.x, atol=1e-6)


def test_denuits_coefficients_give_his_forecast_formulas():
    """Denuit, Haberman and Renshaw (2010), section 5.1."""
    phi, mean, variance, last_step = -0.4702, -0.8696, 1.3397, -0.5384
    given = ArimaSpecification(1, 0, ar=(phi,), drift=mean, variance=variance)
    forecast = TimeSeries.fit(np.array([[3, -last_step, 0]]), np.ones(3, bool), given).forecast(13)
    powers = phi ** np.arange(11)
    np.testing.assert_allclose(forecast.mean[0, 0], np.cumsum(mean + powers[1:] * (last_step - mean)))
    np.testing.assert_allclose(
        forecast.std_errors()[0, 0] ** 2, variance * np.cumsum(np.cumsum(powers[:10]) ** 2)
    )


@pytest.mark.parametrize("order", [(0, 0), (1, 0), (0, 1), (2, 1)])
def test_a_batch_of_refits_equals_fits_one_at_a_time(order):
    batch = series() + 0.2 * np.random.default_rng(5).standard_normal((4, 70))
    refits = refit_arima(fitted(series(), *order), np.diff(batch))
    assert refits.converged.all()
    for row, values in enumerate(batch):
        alone = fitted(values, *order)
        np.testing.assert_allclose(refits.expected_change(5)[row], alone.expected_change(5)[0], atol=1e-5)
        assert refits.variance[row] == pytest.approx(alone.variance[0], rel=1e-5)


def test_noise_about_a_line_reaches_the_edge_of_invertibility():
    batch = np.random.default_rng(6).standard_normal((30, 40)) - np.arange(40)
    refits = refit_arima(fitted(batch[0], 0, 1), np.diff(batch))
    assert refits.converged.all()
    assert np.median(refits.ma) == pytest.approx(-1, abs=1e-3)


def test_aicc_finds_a_planted_order():
    steps = np.diff(series(count=120, ar=(0.6, -0.6), ma=0))
    chosen = choose_arima(steps, np.ones(119, dtype=int), ArimaSpecification()).specification
    assert (chosen.p, chosen.q) == (2, 0)


def test_paths_have_the_forecasts_covariance():
    """Paths are linear in the shocks, so unit shocks give the covariance exactly."""
    for order in [(0, 0), (2, 1)]:
        index = TimeSeries.fit(series()[None], np.ones(70, bool), ArimaSpecification(*order))
        for forecast in (index.forecast(80), index.forecast(80, np.tile(series(), (11, 1, 1)))):
            effects = forecast.paths(np.eye(11)[:, None])[:, 0, 70:] - forecast.mean[:, 0]
            np.testing.assert_allclose(np.linalg.norm(effects, axis=0), forecast.std_errors()[0, 0])
            assert not np.tril(effects[1:], -1).round(9).any()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"p": 1, "ar": (1.2,)}, "not stationary"),
        ({"q": 1, "ma": (1.2,)}, "not invertible"),
        ({"p": 1, "q": 1, "ar": (0.2,)}, "Give them all"),
    ],
)
def test_bad_coefficients_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        ArimaSpecification(**given)


def test_too_short_or_too_straight_a_series_is_refused():
    with pytest.raises(FitError, match="at least 5 values"):
        fitted(series()[:4], 1, 0)
    with pytest.raises(FitError, match="straight line"):
        fitted(-np.arange(20.0), 0, 1)
