"""Models and portfolios that the valuation tests share, and a slow, obvious valuation to test against."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.integrate import quad

from xlmort.lives import LifeModel
from xlmort.valuation.portfolio import Portfolio


def constant(male, female=None):
    """A constant force, running to age 150."""
    effect = {} if female is None else {"sex=female": np.log(female / male)}
    return LifeModel.from_parameters("constant", {"intercept": np.log(male), **effect}, max_age=150)


def one_life(**columns):
    return Portfolio(pd.DataFrame([columns]))


def mixed_portfolio(count, seed=0, *, benefits=True):
    rng = np.random.default_rng(seed)
    ages = 50 + 50 * rng.beta(2, 3, count)
    frame = pd.DataFrame(
        {
            "age": np.where(rng.random(count) < 0.2, ages.round(), ages),
            "pension": rng.lognormal(8, 1, count),
            "sex": rng.choice(["male", "female"], count),
            "size": rng.choice(["1", "2", "3"], count),
        }
    )
    if benefits:
        frame["pension_age"] = rng.choice([np.nan, 60, 62.5], count)
        frame["guarantee"] = rng.choice([np.nan, 0, 2.3, 5], count)
        frame["escalation"] = rng.choice([np.nan, 0.03], count)
        frame["spouse_fraction"] = rng.choice([0, 0.5], count)
        frame["proportion_married"] = 0.8
        frame["age_difference"] = np.where(frame["sex"] == "male", 3, -2)
    return Portfolio(frame)


def slow_value(force, life, basis, max_age=120):
    """One life's benefits, payment by payment. `force(sex, age, time)` is constant between the knots."""
    other = {"male": "female", "female": "male"}[life["sex"]]
    age, gap = life["age"], life.get("age_difference", 0)
    start = max(life.get("pension_age", 0) - age, 0)
    guarantee, rise = life.get("guarantee", 0), life.get("escalation", basis.escalation)
    knots = np.unique([*range(130), *(np.arange(130) + (-age) % 1), start, start + guarantee, *basis.kinks])

    def integral(function, low, high):
        cuts = [low, *knots[(knots > low + 1e-12) & (knots < high - 1e-12)], high]
        return sum(quad(function, a, b, epsabs=1e-13)[0] for a, b in pairwise(cuts))

    def survivor(sex, first_age):
        def hazard(low, high):
            return quad(lambda s: force(sex, first_age + s, s), low, high)[0]

        totals = np.cumsum([0, *(hazard(a, b) for a, b in pairwise(knots))])

        def alive(time):
            knot = np.searchsorted(knots, time, side="right") - 1
            return np.exp(-totals[knot] - hazard(knots[knot], time)) * (first_age + time <= max_age + 1e-9)

        return alive

    member, spouse = survivor(life["sex"], age), survivor(other, age - gap)
    share = life.get("spouse_fraction", 0) * life.get("proportion_married", 1)

    def unit(time):
        each = basis.frequency
        years = np.floor(time - (not basis.in_advance) / each + 1e-9) if each else time
        return (1 + rise) ** years * np.exp(basis.log_discount(np.array(time)))

    def own(time):
        margin = 1e-9 if basis.frequency and not basis.in_advance else -1e-9
        return unit(time) * member(start if time - start < guarantee + margin else time)

    def reversion(time):
        return unit(time) * share * spouse(time) * (1 - member(time))

    end = max_age - age + max(gap, 0)
    if not basis.frequency:
        return integral(own, start, end) + integral(reversion, 0, end)
    times = (np.arange(int(end + 1) * basis.frequency) + (not basis.in_advance)) / basis.frequency
    return sum(own(start + time) + reversion(time) for time in times) / basis.frequency
