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


def test_ceased_pensions_are_revalued_to_the_end_of_the_study():
    prepared = members({"end_date": "2010-07-02", "dead": True}, {}, revaluation=0.025)
    assert prepared.spells["pension"].tolist() == pytest.approx([100 * 1.025**2.5, 100])


def test_a_death_on_the_day_of_entry_has_half_a_day():
    by_date = members({"start_date": "2010-03-01", "end_date": "2010-03-01", "dead": True})
    by_age = prepare(Records(pd.DataFrame({"entry_age": 70.0, "exit_age": 70.0, "dead": [True, False]})))
    for prepared in (by_date, by_age):
        assert (prepared.deaths, prepared.exposure) == (1, pytest.approx(0.5 / 365))
    assert steps(by_age)["No time lived"] == -1


def test_one_mistyped_end_date_does_not_turn_the_survivors_into_leavers():
    with collect_warnings() as warnings:
        prepared = members(*[{}] * 30, {"end_date": "2031-12-31"}, extract_time=None)
    assert prepared.end_time == 2013
    assert len(survivors(prepared)) == 31
    assert "row 32" in warnings[0]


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
    assert "1 members left alive" in warnings[0]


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
