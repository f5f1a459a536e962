import numpy as np
import pandas as pd
import pytest

from tests.lives.schemes import dated
from xlmort import InputError
from xlmort.errors import collect_warnings
from xlmort.lives import Records, Scope, prepare, survivors
from xlmort.lives.sizes import size_bands, size_table, size_thresholds

USUAL = {
    "date_of_birth": "1940-01-01",
    "sex": "male",
    "start_date": "2005-01-01",
    "end_date": "2012-12-31",
    "dead": False,
    "pension": 100.0,
    "postcode": "",
    "ni_number": "",
}


def members(*rows, **scope):
    frame = pd.DataFrame([USUAL | row for row in rows], index=range(2, 2 + len(rows)))
    return prepare(dated(frame), Scope(**{"extract_time": 2013.0, **scope}))


def steps(prepared):
    return {step: rows for step, rows in prepared.reconciliation.to_numpy() if rows}


def spans(prepared):
    return prepared.spells[["entry_age", "exit_age", "dead", "pension"]].round(6).to_numpy().tolist()


def test_the_two_keys_merge_in_a_chain_and_pensions_are_summed():
    prepared = members(
        {"postcode": "AB1 2CD"},
        {"postcode": "ab12cd", "ni_number": "Q1", "start_date": "2001-01-01", "pension": 50},
        {"postcode": "ZZ9", "ni_number": "Q1", "pension": 25},
        {"postcode": "AB1 2CD", "sex": "female"},
        {},
        {},
    )
    assert steps(prepared) == {
        "Rows read": 6,
        "Merged: same date of birth, sex and postcode": -1,
        "Merged: same date of birth, sex and NI number": -1,
        "Lives modelled": 4,
    }
    assert spans(prepared)[0] == [61, 73, False, 175]
    assert survivors(prepared)["pension"].tolist() == [175, 100, 100, 100]
    assert "postcode" not in prepared.spells


def test_deduplication_can_be_switched_off():
    assert members({"postcode": "A"}, {"postcode": "A"}, deduplicate=False).lives == 2


@pytest.mark.parametrize(
    "other",
    [{}, {"end_date": "2010-07-02"}, {"end_date": "2011-07-02", "dead": True}],
    ids=["alive", "same day", "died later"],
)
def test_conflicting_statuses_reject_every_record_of_the_life(other):
    prepared = members(
        {"postcode": "A", "end_date": "2010-07-02", "dead": True}, {"postcode": "A", **other}, {}
    )
    assert steps(prepared) == {"Rows read": 3, "Rejected: conflicting life statuses": -2, "Lives modelled": 1}
    assert prepared.rejected["detail"][0].startswith("Rows 2, 3 ")


def test_a_life_with_two_pensions_dies_once_at_the_earlier_date():
    died = {"postcode": "A", "dead": True}
    prepared = members(
        died | {"end_date": "2010-07-02"}, died | {"end_date": "2010-07-09", "start_date": "2001-01-01"}
    )
    assert spans(prepared) == [[61, 70.5, True, 200]]


def test_a_gap_between_records_is_not_exposure_and_a_continued_pension_counts_once():
    prepared = members(
        {"id": "1", "end_date": "2006-12-31"}, {"id": "1", "start_date": "2010-01-01", "pension": 120}
    )
    assert spans(prepared) == [[65, 67, False, 120], [70, 73, False, 120]]


def test_one_id_for_two_people_is_rejected():
    prepared = members({"id": "1"}, {"id": "1", "sex": "female"}, {"id": "2"})
    assert set(prepared.rejected["reason"]) == {"one id with different sexes or births"}


def test_the_window_includes_both_ends_and_censors_later_deaths():
    prepared = members(
        {"end_date": "2011-12-31", "dead": True},
        {"end_date": "2012-01-01", "dead": True},
        {"end_date": "2006-12-31", "dead": True},
        {"date_of_birth": "1960-01-01"},
        {"date_of_birth": "1936-01-01"},
        years=(2007, 2011),
        ages=(60, 72),
    )
    assert spans(prepared) == [
        [67, round(72 - 0.5 / 365, 6), True, 100],
        [67, 72, False, 100],
        [71, 73, False, 100],
    ]
    assert steps(prepared)["Outside the years 2007-2011"] == steps(prepared)["Outside the ages 60-72"] == -1
    assert survivors(prepared)["age"].tolist() == [72, 52, 76]


def test_ceased_pensions_are_revalued_to_the_extract_whatever_the_years_studied():
    prepared = members({"end_date": "2010-07-02", "dead": True}, {}, revaluation=0.025, years=(2007, 2010))
    assert prepared.spells["pension"].tolist() == pytest.approx([100 * 1.025**2.5, 100])


def test_a_death_on_the_day_of_entry_has_half_a_day():
    by_date = members({"start_date": "2010-03-01", "end_date": "2010-03-01", "dead": True})
    by_age = prepare(Records(pd.DataFrame({"entry_age": 70.0, "exit_age": 70.0, "dead": [True, False]})))
    for prepared in (by_date, by_age):
        assert (prepared.deaths, prepared.exposure) == (1, pytest.approx(0.5 / 365))
    assert steps(by_age)["No time lived"] == -1


def test_one_mistyped_end_date_does_not_turn_the_survivors_into_leavers():
    with collect_warnings() as warnings:
        prepared = members(*[{}] * 60, {"end_date": "2031-12-31"}, extract_time=None)
    assert prepared.end_time == 2013
    assert len(survivors(prepared)) == 61
    assert "row 62" in warnings[0]


def test_survivors_with_no_end_date_run_to_the_latest_date_with_a_warning():
    with collect_warnings() as warnings:
        prepared = members({"end_date": "NaT"}, {"end_date": "2010-07-02", "dead": True}, extract_time=None)
    assert spans(prepared)[0] == [65, 70.5, False, 100]
    assert "2010-07-02" in warnings[0]


def test_only_pensions_in_force_are_valued():
    with collect_warnings() as warnings:
        lives = survivors(
            members(
                {"postcode": "A"}, {"postcode": "A", "end_date": "2009-05-05"}, {"end_date": "2011-01-01"}
            )
        )
    assert lives[["age", "pension"]].to_numpy().tolist() == [[73, 100]]
    assert "2 records (66.7% of pensions; the first is row 3) ended with no death" in warnings[-1]


def test_without_dates_each_lifes_last_spell_is_valued_at_its_exit_age():
    spells = {
        "id": list("aabb"),
        "entry_age": [60.0, 65, 60, 66],
        "exit_age": [65.0, 71, 66, 70],
        "dead": [False] * 3 + [True],
    }
    prepared = prepare(Records(pd.DataFrame(spells)))
    assert survivors(prepared)["age"].tolist() == [71]
    with pytest.raises(InputError, match="years needs members with dates"):
        prepare(Records(pd.DataFrame(spells)), Scope(years=(2000, 2001)))


def test_size_bands_by_quantile_and_by_threshold():
    lives = pd.DataFrame(
        {"life": range(10), "pension": np.arange(1.0, 11), "entry_age": 60, "exit_age": 62, "dead": False}
    )
    thresholds = size_thresholds(lives, [0.7, 0.9])
    assert size_table(lives, thresholds)[["lives", "pensions"]].to_numpy().tolist() == [
        [7, 28],
        [2, 17],
        [1, 10],
    ]
    assert size_bands(lives["pension"], [2, 4])[:5].tolist() == [1, 2, 2, 3, 3]


def warnings_from(*rows, time=None, **scope):
    with collect_warnings() as warnings:
        prepared = members(*rows, **{"extract_time": None, **scope})
        lives = survivors(prepared, time)
    return prepared, lives, " ".join(warnings)


def born(count, **row):
    return [{"date_of_birth": str(np.datetime64("1935-01-01") + 7 * n), **row} for n in range(count)]


@pytest.mark.parametrize("end", ["2010-12-31", "2011-01-01"])
def test_a_pension_split_at_the_valuation_date_is_valued_once(end):
    spells = {"id": "1", "end_date": end}, {"id": "1", "start_date": "2011-01-01"}
    assert warnings_from(*spells, time=2011.0)[1]["pension"].tolist() == [100]


def test_deaths_reported_after_the_survivors_end_date_are_censored_there():
    prepared, lives, warnings = warnings_from(
        *born(20), *born(10, end_date="2013-06-01", dead=True, sex="female")
    )
    assert (prepared.deaths, prepared.end_time, len(lives)) == (0, 2013, 30)
    assert "10 records end after 2012-12-31" in warnings


def test_end_dates_that_differ_by_payroll_are_in_force_unless_the_extract_date_is_given():
    rows = [{"end_date": f"2012-12-{day:02}", "pension": day} for day in range(5, 32)]
    _, lives, warnings = warnings_from(*rows)
    assert len(lives) == 27
    assert "26 records" in warnings
    assert len(warnings_from(*rows, extract_time=2013.0)[1]) == 1


def test_a_placeholder_matches_nobody():
    rows = [*born(120, postcode="UNKNOWN"), *born(1, postcode="UNKNOWN", dead=True, end_date="2009-01-01")]
    prepared, _, warnings = warnings_from(*rows)
    assert (prepared.lives, len(prepared.rejected)) == (121, 0)
    assert "placeholder" in warnings


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"id": "1"}] * 2, "pasted twice"),
        ([{"postcode": "A1", "ni_number": number} for number in "PQ"], "twins"),
        (born(50) + born(20, dead=True, end_date="2012-06-01", sex="female"), "no death before 2012-06-01"),
        (
            born(50) + born(9, dead=True, end_date="2012-06-01", pension=0),
            "9 of the 9 deaths have a pension of zero",
        ),
    ],
)
def test_an_extract_that_would_bias_the_results_gets_a_warning(rows, message):
    assert message in warnings_from(*rows)[2]


def test_members_by_age_with_births_are_valued_as_they_stood_at_an_earlier_date():
    spells = {
        "entry_age": 60.0,
        "exit_age": [70.0, 68, 62],
        "dead": [False, True, True],
        "birth_year": 1940.0,
    }
    assert survivors(prepare(Records(pd.DataFrame(spells))), 2005.0)["age"].tolist() == [65, 65]
