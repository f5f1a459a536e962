"""Calibrating the change of measure to a market table (Biffis and Denuit 2005, section 5.2)."""

from dataclasses import dataclass, replace

import numpy as np

from xlmort.errors import FitError, InputError, warn
from xlmort.numerics.arrays import Floats, Ints
from xlmort.numerics.covariance import correlation
from xlmort.population.model import PopulationModel
from xlmort.population.risk_neutral.diffusion import Diffusion, estimate_reversion, fit_diffusion
from xlmort.population.risk_neutral.implied import informative_years, regress
from xlmort.population.risk_neutral.market import GridTable, MarketTable
from xlmort.population.risk_neutral.model import GeneralisedLeeCarter, RiskNeutralModel

CALIBRATIONS = ("alpha-kappa", "kappa")
VOLATILITIES = ("table", "population")

_SMOOTH = 0.01
"""An index whose volatility is below this fraction of its yearly movement has none to speak of."""


@dataclass(frozen=True, eq=False)
class Calibration:
    method: str
    model: RiskNeutralModel
    years: Ints
    kappa: Floats
    """The index that the table implies, dimensions by `years`, which goes with alpha + a and beta."""
    implied: Diffusion
    """Its dynamics, as estimated."""
    volatility: str
    """Whose volatility the risk-neutral intensity has: one of `VOLATILITIES`."""
    residuals: Floats
    """The table's log rates less the fitted ones, ages by `years`, NaN in its gaps."""

    @property
    def error(self) -> float:
        """The root mean square of the residuals: roughly, the typical relative error in a rate."""
        return float(np.sqrt(np.nanmean(self.residuals**2)))


def real_world_model(population: PopulationModel, reversion: float | None = 0.0) -> GeneralisedLeeCarter:
    """A fitted model with its index as a diffusion. A `reversion` of None is estimated."""
    parameters = population.parameters
    if parameters.gamma is not None:
        raise InputError(
            f"The {population.name} model has a cohort effect, which the generalised Lee-Carter model lacks. "
            "Use lc, lc-svd or cbd."
        )
    kappa, years = (
        parameters.kappa[:, population.estimated_years],
        population.years[population.estimated_years],
    )
    walk = fit_diffusion(kappa, years)
    if _is_smooth(walk, kappa):
        raise FitError(
            f"The {population.name} model's index has no random part, so there is no risk for eta to price. "
            "Use lc, lc-svd or cbd, fitted to observed data."
        )
    diffusion = fit_diffusion(
        kappa, years, estimate_reversion(kappa, years) if reversion is None else reversion
    )
    return GeneralisedLeeCarter(
        population.ages, parameters.alpha, parameters.beta, int(years[-1]), kappa[:, -1], diffusion
    )


def market_price_of_risk(real_world: Diffusion, implied: Diffusion) -> Floats:
    """eta = (drift - implied drift * volatility / implied volatility) / volatility, in any dimension."""
    standardised = [np.linalg.solve(each.volatility, each.drift) for each in (real_world, implied)]
    return standardised[0] - standardised[1]


def calibrate(
    population: PopulationModel,
    table: MarketTable,
    method: str = "alpha-kappa",
    *,
    years: tuple[int, int] | None = None,
    reversion: float | None = 0.0,
    volatility: str = "table",
) -> Calibration:
    """Find a(x), b(x) and eta from the table's rates in `years`.

    The default years are all those of a grid, and the population's for an age-shifted table, as in the
    paper. With R the implied volatility over the population's, beta + b = R' beta. The implied index is
    moved to equal R kappa in the population's last year, and a(x) takes up the move, so that the result
    does not depend on how either fit was constrained.
    """
    if method not in CALIBRATIONS or volatility not in VOLATILITIES:
        raise InputError(f"The method must be in {CALIBRATIONS}, and the volatility in {VOLATILITIES}.")
    real = real_world_model(population, reversion)
    speed = float(real.diffusion.reversion[0])
    used, logs = _log_rates(real, table, years or default_years(population, table))
    fit = regress(logs - real.alpha[:, None], real.beta, free_alpha=method == "alpha-kappa")
    implied = fit_diffusion(fit.kappa, used, speed)
    if volatility == "table" and _is_smooth(implied, fit.kappa):
        warn(
            "The market table's index is too smooth to imply a volatility, which would make eta infinite. "
            "The population's volatility is kept, so b is zero and eta carries the whole change of trend."
        )
        volatility = "population"
    sigma = implied.volatility if volatility == "table" else real.diffusion.volatility
    ratio = sigma @ np.linalg.inv(real.diffusion.volatility)
    at_start = _index_in(real.year, fit.kappa, used, implied)
    kappa = fit.kappa + (ratio @ real.kappa - at_start)[:, None]
    implied = fit_diffusion(kappa, used, speed)
    b = ratio.T @ real.beta - real.beta
    log_phi: Floats = fit.gap + (at_start - real.kappa) @ real.beta
    if method == "alpha-kappa":
        log_phi = _across_gaps(real.ages, np.where(np.isfinite(logs).any(axis=1), log_phi, np.nan))
    eta = market_price_of_risk(real.diffusion, replace(implied, volatility=sigma))
    model = RiskNeutralModel(real, eta, log_phi - real.kappa @ b, b)
    return Calibration(method, model, used, kappa, implied, volatility, fit.residuals)


def default_years(population: PopulationModel, table: MarketTable) -> tuple[int, int]:
    years = table.years if isinstance(table, GridTable) else population.years
    return int(years[0]), int(years[-1])


def _log_rates(real: GeneralisedLeeCarter, table: MarketTable, span: tuple[int, int]) -> tuple[Ints, Floats]:
    years = np.arange(span[0], span[1] + 1)
    forces = table.forces(real.ages[:, None], years)
    if (forces <= 0).any():
        row, column = np.argwhere(forces <= 0)[0]
        raise InputError(
            f"The market table's rate at age {real.ages[row]} in {years[column]} is not above zero, so it "
            "has no logarithm. Leave that cell blank, or fit other ages."
        )
    held = np.isfinite(forces)
    kept = informative_years(held, real.beta)
    if kept.sum() < len(real.beta) + 2:
        raise FitError(
            f"The market table has enough rates at ages {real.ages[0]}-{real.ages[-1]} in only {kept.sum()} "
            f"of the years {span[0]}-{span[1]}, and {len(real.beta) + 2} are needed. Check market_years, "
            "the age shifts and the model's ages."
        )
    if (thin := held.any(axis=0) & ~kept).any():
        warn(
            f"{thin.sum()} of the market table's years, the first being {years[thin][0]}, have too few ages "
            "to fix the index, and are left out of the calibration."
        )
    return years[kept], np.log(forces[:, kept])


def _is_smooth(diffusion: Diffusion, kappa: Floats) -> bool:
    movement = np.abs(np.diff(kappa)).mean(axis=1)
    still = np.sqrt(np.diag(diffusion.covariance)) <= _SMOOTH * movement + 1e-9
    return bool(still.any() or np.linalg.eigvalsh(correlation(diffusion.covariance))[0] < 1e-8)


def _index_in(year: int, kappa: Floats, years: Ints, diffusion: Diffusion) -> Floats:
    """The implied index in `year`, carried along its expected path from the nearest year that it has."""
    nearest = np.argmin(np.abs(years - year))
    return diffusion.mean(kappa[:, nearest], year - years[nearest])


def _across_gaps(ages: Ints, values: Floats) -> Floats:
    known = np.isfinite(values)
    if not known.all():
        warn(
            f"In the years calibrated the market table has no rates at {(~known).sum()} of the model's ages, "
            f"from {ages[~known][0]} to {ages[~known][-1]}. There its ratio to the population's mortality is "
            "carried over from the nearest ages."
        )
    return np.interp(ages, ages[known], values[known])
