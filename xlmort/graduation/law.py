"""The Gompertz-Makeham family of laws, GM(r,s) (Forfar, McCutcheon and Wilkie, 1988)."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlmort.errors import InputError
from xlmort.numerics.arrays import Floats

NAMED_LAWS = {"gompertz": (0, 2), "makeham": (1, 2), "makeham-2": (2, 2), "constant": (0, 1)}
POLYNOMIALS = ("powers", "chebyshev")
AGE_CENTRE, AGE_SCALE = 70.0, 50.0
MOST_R, MOST_S = 4, 6

_GM = re.compile(r"gm\s*[(-]?\s*(\d)\s*[,-]\s*(\d)\s*\)?")


def orders(name: str) -> tuple[int, int]:
    """(r, s) from a name such as "makeham" or "GM(2,3)"."""
    text = name.strip().casefold()
    if match := _GM.fullmatch(text):
        return int(match[1]), int(match[2])
    if (key := re.sub(r"[ _]+", "-", text)) in NAMED_LAWS:
        return NAMED_LAWS[key]
    raise InputError(f"There is no law called {name!r}. Use {', '.join(NAMED_LAWS)} or the form gm(2,3).")


@dataclass(frozen=True)
class Law:
    """mu(x) = alpha0 + alpha1 u + ... + exp(beta0 + beta1 u + ...), with u = (x - centre) / scale.

    There are `r` alphas and `s` betas, in that order, and x is an exact age.
    """

    r: int
    s: int
    centre: float = AGE_CENTRE
    scale: float = AGE_SCALE
    polynomials: str = "powers"
    """With "chebyshev", the polynomial T_k(u) stands for u^k, as in the CMI's graduations."""

    def __post_init__(self) -> None:
        if not (0 <= self.r <= MOST_R and 0 <= self.s <= MOST_S and self.r + self.s):
            raise InputError(f"GM(r,s) needs r from 0 to {MOST_R} and s from 0 to {MOST_S}, not both 0.")
        if self.r and self.s == 1:
            raise InputError(
                f"{self.title} has two constants that no data can tell apart. Use gm({self.r},0)."
            )
        if not self.scale > 0:
            raise InputError(f"age_scale must be above zero. It is {self.scale:g}.")
        if self.polynomials not in POLYNOMIALS:
            raise InputError(f"polynomials must be {' or '.join(POLYNOMIALS)}. It is {self.polynomials!r}.")

    @property
    def name(self) -> str:
        names = {order: name for name, order in NAMED_LAWS.items()}
        return names.get((self.r, self.s), f"gm({self.r},{self.s})")

    @property
    def title(self) -> str:
        """The name as prose writes it."""
        return {"gompertz": "Gompertz", "makeham": "Makeham", "constant": "constant"}.get(
            self.name, f"GM({self.r},{self.s})"
        )

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return (*(f"alpha{k}" for k in range(self.r)), *(f"beta{k}" for k in range(self.s)))

    @property
    def formula(self) -> str:
        count = max(self.r, self.s)
        higher = (f" u^{k}" if self.polynomials == "powers" else f" T{k}(u)" for k in range(2, count))
        terms = ["", " u", *higher]
        parts = [f"alpha{k}{terms[k]}" for k in range(self.r)]
        if self.s:
            parts.append(f"exp({' + '.join(f'beta{k}{terms[k]}' for k in range(self.s))})")
        scaling = f", u = (x - {self.centre:g}) / {self.scale:g}" if count > 1 else ""
        return f"mu(x) = {' + '.join(parts)}{scaling}"

    def terms(self, ages: ArrayLike) -> Floats:
        """What each parameter multiplies: ages by parameters."""
        u = (np.asarray(ages, dtype=float).reshape(-1) - self.centre) / self.scale
        degree = max(self.r, self.s) - 1
        if self.polynomials == "powers":
            columns = np.polynomial.polynomial.polyvander(u, degree)
        else:
            columns = np.polynomial.chebyshev.chebvander(u, degree)
        return np.hstack([columns[:, : self.r], columns[:, : self.s]])

    def parts(self, parameters: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """The force and its exponential part, (..., ages), for `parameters` (..., r + s)."""
        r = self.r
        logs = parameters[..., r:] @ terms[:, r:].T
        exponential: Floats = np.exp(np.minimum(logs, 300)) if self.s else logs
        return (exponential + parameters[..., :r] @ terms[:, :r].T if r else exponential), exponential

    def force(self, parameters: Floats, ages: ArrayLike) -> Floats:
        """The formula as it stands, which may be negative: (..., ages)."""
        return self.parts(parameters, self.terms(ages))[0]

    def slopes(self, exponential: Floats, terms: Floats) -> Floats:
        """d mu / d parameter, (..., ages, r + s), given the exponential part of the force."""
        is_beta = np.arange(self.r + self.s) >= self.r
        return terms * np.where(is_beta, exponential[..., None], 1.0)
