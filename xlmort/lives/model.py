"""A model of individual lives, fitted or typed in: a law, its parameters and their covariance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.errors import Doubt, InputError, warn
from xlmort.lives.factors import Term, as_levels, design_matrix, level_label
from xlmort.lives.laws import Law, law_named
from xlmort.lives.sizes import size_bands
from xlmort.numerics.arrays import Floats
from xlmort.numerics.covariance import usable_covariance
from xlmort.valuation.mortality import MAX_AGE, RiskCell


@dataclass(frozen=True, eq=False)
class LawSurvival:
    """One risk cell's mortality, in which eta = level + slope * age."""

    law: Law
    level: Floats
    slope: Floats
    own: Floats
    max_age: float
    stepwise: bool = False

    def integrated_hazard(self, ages: Floats, times: Floats) -> Floats:
        return self.law.integrated_hazard(self.level + self.slope * ages, self.slope, times, self.own)


@dataclass(frozen=True, eq=False)
class LifeModel:
    """The parameters are those of `terms`, and then the law's own."""

    law: Law
    terms: tuple[Term, ...]
    estimate: Floats
    covariance: Floats | None = None
    baselines: Mapping[str, str] = field(default_factory=dict)
    """The level of each factor that has no parameter, and the sex if only one was fitted."""
    fitted_ages: tuple[float, float] | None = None
    time: float | None = None
    """The calendar time at which a trend is held for valuation. It is not projected (Richards 2016, 7.2)."""
    max_age: float = MAX_AGE
    size_thresholds: tuple[float, ...] = ()
    """The pensions at which the factor `size` steps up, where the fit derived it from them."""

    @classmethod
    def from_parameters(
        cls, law: str, estimates: Mapping[str, float], covariance: ArrayLike | None = None, **details: Any
    ) -> "LifeModel":
        """A model from a paper, with parameters such as "intercept", "age" and "sex=male" in any order."""
        chosen, given = law_named(law), list(estimates)
        needed = ["intercept", *(["age"] if chosen.rises_with_age else []), *chosen.own]
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"The {law} law needs a parameter called {missing[0]}.")
        if extra := [name for name in ("age", "makeham", "beard") if name in given and name not in needed]:
            raise InputError(f"The {law} law has no {extra[0]} parameter. Remove it, or change the law.")
        names = [*(name for name in given if name not in chosen.own), *chosen.own]
        order = [given.index(name) for name in names]
        matrix = None
        if covariance is not None:
            matrix = usable_covariance(np.asarray(covariance, dtype=float)[np.ix_(order, order)])
        terms = tuple(Term.named(name) for name in names if name not in chosen.own)
        for term in terms:
            if dict(term.parts).get("sex", "male") not in ("male", "female"):
                raise InputError(f"The parameter {term.name} must name its sex, as sex=male does.")
        return cls(
            chosen, terms, np.array([estimates[name] for name in names], dtype=float), matrix, **details
        )

    @property
    def names(self) -> tuple[str, ...]:
        return (*(term.name for term in self.terms), *self.law.own)

    @property
    def factors(self) -> tuple[str, ...]:
        names = (name for term in self.terms for name, _ in term.parts)
        return tuple(dict.fromkeys(name for name in names if name not in ("age", "time")))

    @property
    def has_trend(self) -> bool:
        return any(("time", None) in term.parts for term in self.terms)

    def levels(self, factor: str) -> tuple[str, ...]:
        """The factor's levels that have parameters. A covariate has none."""
        found = (level for term in self.terms for name, level in term.parts if name == factor and level)
        return tuple(dict.fromkeys(found))

    def survival(self, cell: RiskCell, parameters: Floats | None = None) -> LawSurvival:
        if self.has_trend and self.time is None:
            raise InputError("The model has a time trend, so it needs a valuation_date to hold it at.")
        values = self.estimate if parameters is None else parameters.T[:, :, None, None]
        columns = {"age": 1.0, "time": self.time, **{name: self._known(name, cell) for name in self.factors}}
        level: Any = 0.0
        slope: Any = 0.0
        for term, value in zip(self.terms, values, strict=False):
            if term.has_age:
                slope = slope + value * term.value(columns)
            else:
                level = level + value * term.value(columns)
        return LawSurvival(self.law, level, np.asarray(slope), values[len(self.terms) :], self.max_age)

    def force(self, columns: Mapping[str, Any], parameters: Floats | None = None) -> Floats:
        """mu at each `age`, and calendar `time`, for typed factors."""
        values = self.estimate if parameters is None else parameters
        eta = values[: len(self.terms)] @ design_matrix(self.terms, columns, len(columns["age"]))
        return self.law.force(eta, values[len(self.terms) :])

    def adopt(self, frame: pd.DataFrame, place: str = "The data") -> tuple["LifeModel", pd.DataFrame]:
        """Type the frame's factors as the model has them, and refuse a level that the model never saw.

        A typed-in model that names no baseline takes for it the one level that has no parameter.
        """
        if self.size_thresholds and "size" not in frame:
            pensions = frame.get("life_pension", frame.get("pension"))
            if pensions is None or (pensions == 1).all():
                raise InputError(f"{place}: the model depends on size, so it needs a pension or size column.")
            frame = frame.assign(size=size_bands(pensions, self.size_thresholds))
        only_sex = None if "sex" in self.factors else self.baselines.get("sex")
        if only_sex and "sex" in frame and (others := int((frame["sex"] != only_sex).sum())):
            warn(
                Doubt(
                    f"The model was fitted to {only_sex}s alone, "
                    f"but {others:,} of these lives are not {only_sex}."
                )
            )
        typed, baselines = {}, dict(self.baselines)
        for name in self.factors:
            if name not in frame or frame[name].isna().any():
                raise InputError(f"{place}: the model depends on {name}, so every life needs a {name}.")
            if not self.levels(name):
                if not pd.api.types.is_numeric_dtype(frame[name]):
                    raise InputError(
                        f"{place}: the model takes {name} as a number, but the column holds text."
                    )
                typed[name] = frame[name].astype(float)
                continue
            typed[name] = as_levels(frame[name])
            known = [*self.levels(name), baselines.get(name)]
            unseen = [level for level in typed[name].cat.categories if level not in known]
            if len(unseen) == 1 and name not in baselines:
                baselines[name] = unseen[0]
                if name != "sex":
                    guess = (
                        f"The model has no parameter for {name}={unseen[0]}, "
                        "so that is taken as its baseline."
                    )
                    warn(Doubt(f"{guess} A row baseline.{name} in the block settles it."))
            elif unseen:
                row = frame.index[typed[name] == unseen[-1]][0]
                raise InputError(f"{place}, row {row}: {self._never_saw(name, unseen[-1])}")
        return replace(self, baselines=baselines), frame.assign(**typed)

    def _known(self, name: str, cell: RiskCell) -> object:
        if name not in cell:
            raise InputError(f"The model depends on {name}, so a {name} is needed.")
        if not self.levels(name):
            return cell[name]
        label = level_label(cell[name])
        baselines: Sequence[object] = ("male", "female") if name == "sex" else ()
        if label not in (*self.levels(name), self.baselines.get(name), *baselines):
            raise InputError(self._never_saw(name, label))
        return label

    def _never_saw(self, name: str, level: str) -> str:
        known = [*([self.baselines[name]] if name in self.baselines else []), *self.levels(name)]
        return (
            f"{name}={level} is a level that the model never saw. It knows {', '.join(known)}. "
            "Recode the level, or refit on data that has it."
        )
