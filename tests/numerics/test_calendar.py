import datetime as dt

from xlmort.numerics.calendar import calendar_date, decimal_year


def test_every_day_of_a_leap_cycle_comes_back_from_its_decimal_year():
    days = [dt.date(2011, 1, 1) + dt.timedelta(n) for n in range(1461)]
    assert [calendar_date(time) for time in decimal_year(days)] == days
    assert decimal_year(dt.date(2012, 7, 2)) == 2012.5
    assert decimal_year(dt.date(2012, 12, 31), 1.0) == 2013
