"""The headline figures and the Summary of mis-estimation capital."""

from xlmort.reports.report import Fact, Format
from xlmort.studies.capital.analysis import Risk
from xlmort.studies.capital.risk_sheets import describe_basis, money


def headlines(risk: Risk) -> list[Fact]:
    capital, reserve = risk.capital, risk.valuations.best_estimate
    facts = [
        Fact("Best-estimate reserve", reserve, money(reserve), "best_estimate"),
        Fact(f"Mis-estimation capital at {risk.level_text}", capital.capital, Format.PERCENT, "capital"),
        Fact("Its 95% Monte Carlo interval, low", capital.low, Format.PERCENT, "capital_low"),
        Fact("Its 95% Monte Carlo interval, high", capital.high, Format.PERCENT, "capital_high"),
        Fact("Capital as an amount", capital.capital * reserve, money(reserve), "capital_amount"),
    ]
    if on_table := risk.on_table:
        name = on_table.table.name
        facts += [
            Fact(
                f"Best estimate, as a percentage of {name}",
                on_table.percentage(0),
                Format.PERCENT,
                "percentage",
            ),
            Fact(
                f"Stress, as a percentage of {name}",
                on_table.percentage(-1),
                Format.PERCENT,
                "stress_percentage",
            ),
        ]
    return facts


def lead(risk: Risk, deaths: float) -> str:
    lives, odds = len(risk.valued.portfolio), f"{1 / (1 - risk.level):,.0f}"
    text = (
        f"Mortality is estimated from {deaths:,.0f} deaths, so it is uncertain. "
        "Covering that uncertainty to 1 in "
        f"{odds} adds {risk.capital.capital:.2%} to the reserve for {lives:,} lives, whose pensions are "
        f"{describe_basis(risk.basis)}."
    )
    if on_table := risk.on_table:
        text += (
            f" That is the same as moving from {on_table.percentage(0):.1%} to {on_table.percentage(-1):.1%} "
            f"of {on_table.table.name}."
        )
    return text
