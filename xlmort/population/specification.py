"""The models of mortality by age and year, each a short specification for the one fitter."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats, Ints

OLD_AGE = 50
"""A model with no alpha is a line or a parabola in age, which is no shape for ages below about this."""


@dataclass(frozen=True)
class Fixed:
    """A known function of the fitted ages or years."""

    text: str
    values: Callable[[Ints], Floats]


@dataclass(frozen=True)
class Term:
    """A function of age times a function of the year. None stands for one that is estimated."""

    age: Fixed | None = None
    period: Fixed | None = None


@dataclass(frozen=True)
class Specification:
    """log mu(x, t) = alpha(x) + the terms + gamma(t - x). Only the first term may estimate its beta."""

    name: str
    title: str
    terms: tuple[Term, ...]
    has_alpha: bool = True
    cohort_degree: int | None = None
    """The degree of the polynomial in the year of birth that the other terms absorb. None for no gamma."""
    least_squares: bool = False
    """Fitted to the log rates, and not by maximum likelihood."""

    @property
    def has_cohort(self) -> bool:
        return self.cohort_degree is not None

    @property
    def has_beta(self) -> bool:
        """Whether a beta is estimated."""
        return self.terms[0].age is None

    @property
    def bilinear(self) -> bool:
        """Whether an estimated beta multiplies an estimated kappa."""
        return self.terms[0] == Term()

    @property
    def suffixes(self) -> tuple[str, ...]:
        """What follows "beta" and "kappa" in each term's name: nothing, then 2, 3, ..."""
        return ("", *(str(number) for number in range(2, len(self.terms) + 1)))

    @property
    def formula(self) -> str:
        parts = ["alpha(x)"] if self.has_alpha else []
        for term, suffix in zip(self.terms, self.suffixes, strict=True):
            age = term.age.text if term.age else f"beta{suffix}(x)"
            period = term.period.text if term.period else f"kappa{suffix}(t)"
            parts.append(f"{age} {period}".strip())
        return "log mu(x,t) = " + " + ".join(parts + ["gamma(t-x)"] * self.has_cohort)

    def __str__(self) -> str:
        return f"{self.title}: {self.formula}"


def _ones(ages: Ints) -> Floats:
    return np.ones(len(ages))


def _above_mean(ages: Ints) -> Floats:
    return ages.astype(np.float64) - float(ages.mean())


def _below_mean(ages: Ints) -> Floats:
    return -_above_mean(ages)


def _curvature(ages: Ints) -> Floats:
    return _above_mean(ages) ** 2 - float(ages.var())


def _young(ages: Ints) -> Floats:
    return np.maximum(_below_mean(ages), 0)


def _years_to_last(years: Ints) -> Floats:
    return float(years[-1]) - years.astype(np.float64)


_LEVEL = Term(Fixed("", _ones))
_RISING = Term(Fixed("(x - mean x)", _above_mean))
_FALLING = Term(Fixed("(mean x - x)", _below_mean))


def lc() -> Specification:
    """Brouhns, Denuit and Van Keilegom (2004), equation 3.5."""
    return Specification("lc", "Lee-Carter", (Term(),))


def lc_svd() -> Specification:
    """Brouhns, Denuit and Van Keilegom (2004), section 3.1."""
    return replace(lc(), name="lc-svd", title="Classical Lee-Carter", least_squares=True)


def lp() -> Specification:
    """Renshaw and Haberman (2007), equation 7. Our kappa2(t) is their gamma_t (t_n - t)."""
    return Specification("lp", "Linear Poisson", (Term(period=Fixed("(t_n - t)", _years_to_last)), _LEVEL))


def apc() -> Specification:
    return Specification("apc", "Age-period-cohort", (_LEVEL,), cohort_degree=1)


def cbd() -> Specification:
    return Specification("cbd", "Cairns-Blake-Dowd", (_LEVEL, _RISING), has_alpha=False)


def m7() -> Specification:
    terms = (_LEVEL, _RISING, Term(Fixed("((x - mean x)^2 - var x)", _curvature)))
    return Specification("m7", "M7", terms, has_alpha=False, cohort_degree=2)


def rh() -> Specification:
    return replace(lc(), name="rh", title="Renshaw-Haberman", cohort_degree=0)


def plat() -> Specification:
    terms = (_LEVEL, _FALLING, Term(Fixed("max(mean x - x, 0)", _young)))
    return Specification("plat", "Plat", terms, cohort_degree=2)


def plat_reduced() -> Specification:
    return Specification("plat-reduced", "Reduced Plat", (_LEVEL, _FALLING), cohort_degree=2)


SPECIFICATIONS = {
    model.name: model for model in (lc(), lc_svd(), lp(), apc(), cbd(), m7(), rh(), plat(), plat_reduced())
}


def specification(name: str) -> Specification:
    if name not in SPECIFICATIONS:
        raise InputError(f"There is no model {name!r}. There are: {', '.join(SPECIFICATIONS)}.")
    return SPECIFICATIONS[name]
