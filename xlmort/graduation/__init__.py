"""Graduation: a law of mortality fitted to deaths and exposures by age.

fit = graduate(ages, deaths, exposure, "makeham")
tests = graduation_tests(fit)
intervals = compare_strategies(fit, [65, 75], Basis(0.04)).table
"""

from xlmort.graduation.fitting import Graduation, graduate
from xlmort.graduation.goodness import GraduationTest, graduation_tests
from xlmort.graduation.intervals import Comparison, compare_strategies
from xlmort.graduation.law import Law
from xlmort.graduation.model import GraduatedModel
from xlmort.graduation.strategies import Simulation, simulate

__all__ = [
    "Comparison",
    "GraduatedModel",
    "Graduation",
    "GraduationTest",
    "Law",
    "Simulation",
    "compare_strategies",
    "graduate",
    "graduation_tests",
    "simulate",
]
