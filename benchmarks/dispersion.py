"""What over-dispersion adds to the cost of a bootstrap replicate, projection and valuation included."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import DATA, Result, seconds
from xlmort.errors import collect_warnings
from xlmort.inputs.experience import read_experience
from xlmort.inputs.files import read_file
from xlmort.inputs.settings import Settings
from xlmort.numerics.replicates import Execution
from xlmort.population.bootstrapping import bootstrap
from xlmort.population.experience import Experience
from xlmort.population.fitting import fit_population
from xlmort.valuation.basis import Basis

REPLICATES = 2000
STRATEGIES = {"A": "poisson", "C": "residual"}


def replicate_seconds(experience: Experience, model: str, errors: str, method: str) -> float:
    with collect_warnings():
        fit = fit_population(experience, model, errors=errors)
        run = partial(bootstrap, fit, [65, 75], Basis(0.04), method, execution=Execution(threads=1))
        return seconds(partial(run, replicates=REPLICATES), repeats=2) / REPLICATES


def measure() -> Iterator[Result]:
    for file, ages in (("ew_males", "55-89"), ("cmi_male_pensioners", "51-104")):
        experience = read_experience(read_file(DATA / f"{file}.csv"), Settings({"ages": ages}))
        for model in ("lc", "lp"):
            poisson = replicate_seconds(experience, model, "poisson", "poisson")
            for errors in ("scaled", "joint", "negative-binomial"):
                for strategy, method in STRATEGIES.items():
                    cost = replicate_seconds(experience, model, errors, method)
                    name = f"{file} {ages}, {model}, {errors}, strategy {strategy}, over Poisson strategy A"
                    yield Result(name, cost / poisson, at_most=4, detail=f"{cost * 1e3:.3f} ms a replicate")
