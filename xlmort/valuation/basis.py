"""The financial basis: interest, how pensions are paid, and how they increase."""

from dataclasses import dataclass

import numpy as np

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats

_FREQUENCIES = {"yearly": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}
PAYMENTS = ("continuous", *(f"{name} in {when}" for name in _FREQUENCIES for when in ("advance", "arrears")))


@dataclass(frozen=True)
class YieldCurve:
    """Annual effective spot rates by term in years.

    The forward rate is constant between terms, and the last forward rate continues beyond them.
    """

    terms: tuple[float, ...]
    rates: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.terms or len(self.terms) != len(self.rates):
            raise InputError("A yield curve needs one rate for each term, and at least one term.")
        if not (np.diff([0.0, *self.terms]) > 0).all():
            raise InputError("The terms of a yield curve must be above zero and increasing.")
        for rate in self.rates:
            _check_rate("spot rate", rate)

    def log_discount(self, times: Floats) -> Floats:
        terms = np.array([0.0, *self.terms])
        logs = -terms * np.log1p([0.0, *self.rates])
        last_slope = (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        result: Floats = np.interp(times, terms, logs) + last_slope * np.maximum(times - terms[-1], 0)
        return result


@dataclass(frozen=True)
class Basis:
    """How a pension of 1 a year is paid and discounted."""

    interest: float | YieldCurve = 0.0
    """An annual effective rate, which may be negative, or a curve."""
    payments: str = "continuous"
    """One of `PAYMENTS`."""
    escalation: float = 0.0
    """Yearly increase: on each anniversary for instalments, and smoothly for continuous payments."""
    term: float | None = None
    """Years after which payments stop. None means for life."""

    def __post_init__(self) -> None:
        if self.payments not in PAYMENTS:
            raise InputError(f"payments must be one of: {', '.join(PAYMENTS)}. It is {self.payments!r}.")
        if not isinstance(self.interest, YieldCurve):
            _check_rate("interest rate", self.interest)
        _check_rate("escalation rate", self.escalation)
        if self.term is not None and not self.term > 0:
            raise InputError(f"The term of an annuity must be above zero. It is {self.term:g}.")

    @property
    def frequency(self) -> int:
        """Instalments a year; 0 for continuous payments."""
        return _FREQUENCIES.get(self.payments.split()[0], 0)

    @property
    def in_advance(self) -> bool:
        return self.payments.endswith("advance")

    @property
    def kinks(self) -> Floats:
        """The times at which the force of interest jumps."""
        return np.array(self.interest.terms[:-1] if isinstance(self.interest, YieldCurve) else [])

    def log_discount(self, times: Floats) -> Floats:
        """log v(t)."""
        if isinstance(self.interest, YieldCurve):
            return self.interest.log_discount(times)
        return times * -float(np.log1p(self.interest))

    def years_of_increase(self, times: Floats) -> Floats:
        """How many years of escalation the payment at each time has had."""
        if not self.frequency:
            return times
        period_start = times if self.in_advance else times - 1 / self.frequency
        years: Floats = np.floor(period_start + 1e-9)
        return years

    def log_value(self, times: Floats) -> Floats:
        """The log of the present value, escalation included, of a unit of pension paid at each time."""
        if not self.escalation:
            return self.log_discount(times)
        return self.log_discount(times) + float(np.log1p(self.escalation)) * self.years_of_increase(times)

    def instalments(self, horizon: float) -> Floats:
        """The times of the instalments, up to `horizon` inclusive and within the term."""
        count = int(horizon * self.frequency + 1e-9) + self.in_advance
        if self.term is not None:
            periods = self.term * self.frequency
            count = min(count, int(np.ceil(periods - 1e-9) if self.in_advance else periods + 1e-9))
        return (np.arange(count) + (not self.in_advance)) / self.frequency


def _check_rate(name: str, rate: float) -> None:
    if not -0.5 < rate < 0.5:
        raise InputError(
            f"The {name} {rate:g} means {rate:.0%} a year, which is outside -50% to 50%. "
            f"Write {rate:g}% or {rate / 100:g} if that is what you mean."
        )
