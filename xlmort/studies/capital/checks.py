"""The checks on mis-estimation capital and on its equivalent percentages."""

from xlmort.reports.report import Check
from xlmort.studies.capital.analysis import Risk
from xlmort.valuation.reserve import reserve
from xlmort.valuation.revaluation import Agreement

_LARGEST_MONTE_CARLO_SHARE = 0.1
_RESERVE_LIMIT = 1e-8


def risk_checks(risk: Risk) -> list[Check]:
    capital = risk.capital
    reach = capital.high - capital.capital
    checks = [
        agreement_check("The fast valuation agrees with life-by-life", risk.valuations.agreement),
        Check(
            "The Monte Carlo error is small",
            reach <= _LARGEST_MONTE_CARLO_SHARE * abs(capital.capital) + 1e-12,
            f"The 95% interval is {reach:.3%} either side. The limit is a tenth of the capital: "
            "more draws narrow it.",
        ),
    ]
    if risk.on_table:
        on_table = risk.on_table.valuation.mortality([risk.on_table.percentage(0)])
        gap = abs(reserve(on_table, risk.valued.portfolio, risk.basis) / risk.valuations.best_estimate - 1)
        detail = f"They differ by {gap:.1e} of the reserve. The limit is {_RESERVE_LIMIT:.0e}."
        checks.append(
            Check("The equivalent percentage reproduces the reserve", gap <= _RESERVE_LIMIT, detail)
        )
    return checks


def agreement_check(name: str, agreement: Agreement | None) -> Check:
    assert agreement is not None
    detail = (
        f"They differ by at most {agreement.error:.1e} of the reserve, at the best estimate (on "
        f"{agreement.lives:,} lives) and at the lowest and highest draws. "
        f"The limit is {agreement.tolerance:.0e}."
    )
    return Check(name, agreement.passed, detail)
