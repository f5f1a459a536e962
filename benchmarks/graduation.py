"""A graduation's bootstrap, against refitting each replicate with a general GLM."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Result, seconds
from xlmort.examples.graduation import simulated_deaths_by_age
from xlmort.graduation import graduate, simulate
from xlmort.numerics.replicates import Execution

_OURS, _THEIRS = 5000, 100


def measure() -> Iterator[Result]:
    import statsmodels.api as sm

    data = simulated_deaths_by_age()
    fit = graduate(data["age"], data["deaths"], data["exposure"])

    def with_statsmodels() -> None:
        design, start = fit.likelihood.terms, fit.model.estimate
        for deaths in np.random.default_rng(0).poisson(fit.expected, (_THEIRS, len(fit.ages))):
            sm.GLM(deaths, design, sm.families.Poisson(), exposure=fit.exposure).fit(start_params=start)

    ours = seconds(lambda: simulate(fit, "A", _OURS, execution=Execution(threads=1))) / _OURS
    theirs = seconds(with_statsmodels) / _THEIRS
    detail = f"{ours * 1e3:.3f} ms a replicate against {theirs * 1e3:.2f} ms"
    yield Result("Gompertz refits, times faster than statsmodels", theirs / ours, detail=detail)
