"""Tables printed in the papers."""

import numpy as np
import pandas as pd

from xlmort.examples.scheme import TABLE_6
from xlmort.graduation import GraduatedModel, Law
from xlmort.lives import LifeModel

RICHARDS = "Richards (2016)"
RENSHAW = "Renshaw and Haberman (2007)"
DENUIT = "Denuit, Haberman and Renshaw (2010)"
BROUHNS = "Brouhns, Denuit and Van Keilegom (2004)"
BIFFIS = "Biffis and Denuit (2005)"

TABLE_2 = LifeModel.from_parameters(
    "gompertz", {"age": 0.122872, "intercept": -12.972}, [[3.18189e-5, -0.00261762], [-0.00261762, 0.218081]]
)
TABLE_3 = {69: (4.61, 4.83), 70: (4.76, 4.99), 71: (4.90, 5.22), 72: (5.09, 5.45), 73: (5.33, 5.66)}
"""Richards' 95% intervals for capital, per cent, by age."""
TABLE_6_ERRORS = {
    "age": 0.00534602,
    "sex=male": 0.0603327,
    "intercept": 0.490689,
    "makeham": 0.15372,
    "size=2": 0.0778913,
    "size=3": 0.108229,
    "time": 0.0162836,
}
TABLE_9 = (
    (100, 23, -94, 72, -7, -2, -2),
    (23, 100, -26, 17, -17, -19, 0),
    (-94, -26, 100, -70, 5, 2, -32),
    (72, 17, -70, 100, -10, -2, -1),
    (-7, -17, 5, -10, 100, 13, -1),
    (-2, -19, 2, -2, 13, 100, 0),
    (-2, 0, -32, -1, -1, 0, 100),
)
"""Correlations, per cent, in the order of `TABLE_6_ERRORS`."""


def table_6(correlations: object = TABLE_9) -> LifeModel:
    """Richards' Tables 6 and 9, as at 1 January 2013."""
    errors = np.array(list(TABLE_6_ERRORS.values()))
    covariance = np.array(correlations) / 100 * np.outer(errors, errors)
    estimates = {name: TABLE_6[name] for name in TABLE_6_ERRORS}
    return LifeModel.from_parameters(
        "makeham-perks", estimates, covariance, time=2013.0, baselines={"size": "1"}
    )


BOMBS = np.repeat([0.0, 1, 2, 3, 4, 7], [229, 211, 93, 35, 7, 1])
"""Renshaw and Haberman, section 2: the hits on each of 576 squares."""

WIDOWS_MODEL = GraduatedModel(
    Law(0, 2), np.array([-3.5530, 4.3166]), np.array([[0.001539, -0.001907], [-0.001907, 0.038653]])
)
WIDOWS = pd.DataFrame({
    "age": np.arange(20, 101, 10),
    "exposure": [4, 36, 115.5, 378.5, 1029, 941, 323.5, 30.5, 1],
    "deaths": [0, 0, 0, 3, 14, 21, 25, 6, 0],
    "rate": np.array([38219, 90617, 214854, 509423, 1207848, 2863823, 6790162, 16099560, 38172269]) / 1e8,
    "residual": [-0.0553, -0.2554, -0.7045, 0.7132, 0.4368, -1.1925, 0.6332, 0.4750, -0.8738],
})  # fmt: skip
"""Section 3."""

_ASSURED_CHOLESKY = np.array([
    [0.00022455, 0, 0, 0],
    [0.00024399, 0.00002625, 0, 0],
    [-0.00708817, -0.00106814, 0.00476708, 0],
    [0.03829598, -0.01309409, 0.00927452, 0.00844291],
])  # fmt: skip
ASSURED_MODEL = GraduatedModel(
    Law(2, 2), np.array([-0.003788, -0.004319, -3.329023, 4.595709]), _ASSURED_CHOLESKY @ _ASSURED_CHOLESKY.T
)
ASSURED = pd.DataFrame({
    "age": np.arange(15, 86, 10),
    "exposure": [238, 85112.7, 363515.5, 316713, 259981.3, 73385.6, 14496.5, 2981],
    "deaths": [1, 61.86, 278.06, 607.78, 1713.17, 1369.34, 801.39, 386.52],
    "rate": [0.0011916, 0.0006721, 0.0006714, 0.0019716, 0.0065332, 0.0192716, 0.0525103, 0.1371462],
    "residual": [1.0429, 0.6081, 2.1280, -0.6692, 0.3553, -1.2007, 1.4434, -1.11],
})  # fmt: skip
"""Section 4, with the residual at 85 corrected, to two places."""
