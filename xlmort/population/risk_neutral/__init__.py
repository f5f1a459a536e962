"""Lee-Carter under a risk-neutral measure, calibrated to a market table (Biffis and Denuit, 2005).

calibration = calibrate(population_model, ShiftedTable(reference, IPS55_MALE_SHIFTS))
values = fair_values(under_each_measure(calibration.model), [65, 75], Basis(0.03))
"""

from xlmort.population.risk_neutral.calibration import Calibration, calibrate, market_price_of_risk
from xlmort.population.risk_neutral.diagnosis import Diagnosis, diagnose
from xlmort.population.risk_neutral.diffusion import Diffusion
from xlmort.population.risk_neutral.market import IPS55_MALE_SHIFTS, AgeShift, GridTable, ShiftedTable
from xlmort.population.risk_neutral.model import GeneralisedLeeCarter, RiskNeutralModel
from xlmort.population.risk_neutral.survival import Valuing, expected_survival
from xlmort.population.risk_neutral.values import fair_values, under_each_measure

__all__ = [
    "IPS55_MALE_SHIFTS",
    "AgeShift",
    "Calibration",
    "Diagnosis",
    "Diffusion",
    "GeneralisedLeeCarter",
    "GridTable",
    "RiskNeutralModel",
    "ShiftedTable",
    "Valuing",
    "calibrate",
    "diagnose",
    "expected_survival",
    "fair_values",
    "market_price_of_risk",
    "under_each_measure",
]
