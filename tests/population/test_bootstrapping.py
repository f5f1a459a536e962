import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from tests.projected import CMI, real, simulated
from xlmort import FitError, InputError
from xlmort.errors import collect_warnings
from xlmort.numerics.replicates import DEFAULT_SEED, Execution, random_stream
from xlmort.population import Basis, bootstrap, project, quantiles
from xlmort.population.forecast import Forecast
from xlmort.population.resampling import METHODS, refitter
from xlmort.population.specification import SPECIFICATIONS
from xlmort.valuation.annuity import annuity

BASIS = Basis(0.04, "yearly in arrears")


class PicklingExecutor(ThreadPoolExecutor):
    def submit(self, task):
        return super().submit(pickle.loads(pickle.dumps(task)))


@pytest.mark.parametrize(("model", "order"), [("lc", (0, 1, 1)), ("lc", (1, 1, 0)), ("plat", None)])
def test_each_replicate_is_its_own_refit_projected_and_valued_alone(model, order):
    fit = simulated(f"model={model}")
    projection = project(fit.model, order=order)
    found = bootstrap(fit, 65.5, BASIS, projection=projection, uncertainty="fitting", replicates=10)
    batch = refitter(fit)(random_stream(DEFAULT_SEED, "Bootstrap"), 10).parameters
    for row in (0, 9):
        own = replace(batch, **{k: v[row] for k, v in vars(batch).items() if v is not None})
        table = project(replace(fit.model, parameters=own), projection.assumptions).life_table()
        assert found.annuity.sample[row, 0] == pytest.approx(annuity(table, 65.5, BASIS), rel=1e-7)


def test_the_variance_splits_into_those_of_the_two_errors_alone():
    fit = simulated("ages=80-95; years=2009-2020")
    both, fitting, forecast = (
        bootstrap(fit, 80, BASIS, uncertainty=name, replicates=4000)
        for name in ("both", "fitting", "forecast")
    )
    parts = both.replicates.variances()
    np.testing.assert_allclose(parts[0], fitting.outputs.sample.var(axis=0, ddof=1))
    np.testing.assert_allclose(sum(parts), both.outputs.sample.var(axis=0), rtol=0.03)
    # Noise in the refitted kappas adds a little to the variance of their steps.
    assert (parts[1] > 0.9 * forecast.outputs.sample.var(axis=0)).all()


def test_forecast_error_alone_is_the_paths_method():
    fit = simulated()
    found = bootstrap(fit, 65, BASIS, uncertainty="forecast", replicates=500)
    np.testing.assert_array_equal(
        found.outputs.values, quantiles(project(fit.model), 65, BASIS, draws=500).outputs.values
    )


def test_a1_and_a2_agree_with_the_upper_formula_as_in_denuit():
    fit = simulated()
    options = {"projection": project(fit.model, closing="none"), "probabilities": [0.025, 0.975]}
    upper = quantiles(options["projection"], 65, BASIS, "upper", probabilities=[0.025, 0.975]).outputs.values
    a1 = bootstrap(fit, 65, BASIS, uncertainty="a1", replicates=20_000, **options).outputs
    assert (np.abs(a1.values - upper) < 4 * a1.std_errors).all()
    a2 = bootstrap(fit, 65, BASIS, uncertainty="a2", replicates=75, **options)
    assert a2.outputs.sample.shape == (5625, 2)
    assert len(np.unique(a2.replicates.fitting[:, 0])) == 75
    # Noise in each refit's kappas adds to the variance of their steps, and so to that of the forecast.
    steps = np.diff(refitter(fit)(np.random.default_rng(1), 250).parameters.kappa[:, 0])
    inflation = steps.var(axis=1).mean() / np.diff(fit.model.parameters.kappa[0]).var()
    np.testing.assert_allclose(a2.replicates.variances()[1], inflation * a1.sample.var(axis=0), rtol=0.06)


def test_an_observed_jump_off_carries_the_noise_of_the_last_years_deaths():
    fit = simulated()
    projection = project(fit.model, jump_off="observed", year=2020, closing="none")
    found = bootstrap(fit, 95, Basis(0, "yearly in arrears"), projection=projection, replicates=2000)
    log_force = np.log(-np.log(found.annuity.sample))
    assert log_force.var() == pytest.approx(1 / fit.experience.deaths[-1, -1], rel=0.12)


def test_the_numbers_do_not_depend_on_where_replicates_run():
    fit = simulated("ages=80-95")
    options = {"projection": project(fit.model, order=(0, 1, 1)), "replicates": 520}
    with PicklingExecutor(2) as executor:
        places = Execution(1), Execution(2), Execution(executor=executor, batches_per_task=2)
        first, *others = (bootstrap(fit, 80, BASIS, execution=e, **options).outputs.sample for e in places)
    for other in others:
        np.testing.assert_array_equal(first, other)


@pytest.mark.parametrize(
    ("model", "method"), [*((m, "poisson") for m in SPECIFICATIONS), *(("lc", m) for m in METHODS)]
)
def test_every_model_and_method_centres_on_the_best_estimate(model, method):
    found = bootstrap(simulated(f"model={model}"), 65, BASIS, method, replicates=50).outputs
    assert (np.abs(np.median(found.sample, axis=0) - found.central) < 0.75 * found.sample.std(axis=0)).all()


def test_on_the_cmi_data_refitting_alone_misses_most_of_the_risk():
    """Renshaw and Haberman, section 10."""
    assert (bootstrap(real(*CMI), 65, BASIS, replicates=250).replicates.fitting_share() < 0.1).all()


def test_replicates_whose_time_series_fail_are_counted_and_too_many_are_refused(monkeypatch):
    fit = simulated("ages=80-95")
    monkeypatch.setattr(Forecast, "converged", property(lambda self: np.arange(len(self.alpha)) >= 2))
    with collect_warnings() as warnings:
        found = bootstrap(fit, 80, BASIS, replicates=100)
    assert (found.replicates.failed, len(found.outputs.sample)) == (2, 98)
    assert "in 2 of 100 replicates" in warnings[0]
    with pytest.raises(FitError, match="in 2 of 20 replicates"):
        bootstrap(fit, 80, BASIS, replicates=20)


def test_the_projection_of_another_fit_is_refused():
    with pytest.raises(InputError, match="not that of this fit"):
        bootstrap(simulated("ages=60-79"), 70, BASIS, projection=project(simulated("ages=65-84").model))
