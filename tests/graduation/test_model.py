"""Integrated hazards against adaptive quadrature, and formulas that stop being a force of mortality."""

import numpy as np
import pytest
from scipy.integrate import quad

from xlmort.errors import InputError, collect_warnings
from xlmort.graduation import GraduatedModel, Law
from xlmort.valuation.annuity import annuity, life_expectancy
from xlmort.valuation.basis import Basis
from xlmort.valuation.mortality import EstimatedMortality

AGES, TIMES = np.array([[40.0], [65.3], [89.99]]), np.array([[0, 0.01, 1, 7.77, 30]])


def model(r, s, estimate, covariance=None):
    return GraduatedModel(Law(r, s), np.array(estimate, dtype=float), covariance)


@pytest.mark.parametrize(
    "graduated",
    [
        model(0, 1, [-3]),
        model(0, 2, [-3.5, 4.3]),
        model(0, 2, [-3.5, 0]),
        model(2, 2, [-0.003788, -0.004319, -3.329023, 4.595709]),
        model(1, 4, [0.001, -3.7, 5.5, -0.5, -0.4]),
        model(3, 0, [0.05, 0.1, 0.1]),
    ],
)
def test_integrated_hazards_match_quadrature_singly_and_in_a_batch(graduated):
    batch = graduated.estimate * np.array([[1], [1.01], [0.98]])

    def integral(parameters, age, time):
        return quad(lambda x: graduated.law.force(parameters, x)[0], age, age + time, epsrel=1e-13)[0]

    exact = [[[integral(p, age, time) for time in TIMES[0]] for age in AGES[:, 0]] for p in batch]
    assert isinstance(graduated, EstimatedMortality)
    assert graduated.survival({}, batch).integrated_hazard(AGES, TIMES) == pytest.approx(
        np.array(exact), rel=1e-9
    )
    assert graduated.survival({}).integrated_hazard(AGES, TIMES) == pytest.approx(
        np.array(exact[0]), rel=1e-9
    )


def test_a_constant_force_gives_the_closed_form_annuity():
    decay = 0.1 + np.log(1.04)
    value = annuity(model(0, 1, [np.log(0.1)]).survival({}), 70, Basis(0.04))
    assert value == pytest.approx(-np.expm1(-50 * decay) / decay)


def test_a_negative_force_is_refused_only_for_lives_who_meet_it():
    survival = model(1, 2, [-0.003, -3.5, 4.3]).survival({})
    assert 10 < life_expectancy(survival, 65) < 20
    with pytest.raises(InputError, match="negative between ages 30 and 43,"):
        life_expectancy(survival, [30, 65])


def test_an_explosion_is_refused_in_youth_and_harmless_in_old_age():
    survival = model(0, 3, [-4, 3, 12]).survival({})
    exact = quad(lambda t: np.exp(-quad(lambda x: survival.model.force(x), 70, 70 + t)[0]), 0, 35)[0]
    assert life_expectancy(survival, 70) == pytest.approx(exact, rel=1e-6)
    with pytest.raises(InputError, match="above 100"):
        life_expectancy(survival, 5)


def test_wild_draws_give_probabilities():
    wild = np.random.default_rng(0).normal(0, 300, (50, 4))
    for graduated, draws in ((model(1, 3, [0, -3, 4, 0]), wild), (model(0, 2, [-3, 4]), wild[:, :2])):
        hazards = graduated.survival({}, draws).integrated_hazard(AGES, TIMES)
        assert np.isfinite(hazards).all()
        assert (hazards >= 0).all()


def test_draws_that_go_negative_are_held_at_zero_with_a_warning():
    graduated = model(1, 2, [0, -3.5, 4.3], np.diag([0.002, 0.01, 0.01]) ** 2)
    assert (
        graduated.survival({}, np.array([[-0.01, -3.5, 4.3]])).integrated_hazard(AGES[:1], TIMES[:, :4]).max()
        == 0
    )
    with collect_warnings() as warnings:
        life_expectancy(graduated.survival({}), 70)
        assert not warnings
        life_expectancy(graduated.survival({}), 40)
    assert "held at zero" in warnings[0]


def test_a_force_that_turns_down_in_old_age_is_named():
    with collect_warnings() as warnings:
        model(0, 3, [-3.5, 6, -5]).warn_of_weaknesses()
    assert "falls after age 100" in warnings[0]
