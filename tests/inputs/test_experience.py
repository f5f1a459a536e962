"""Deaths and exposures. Expected values are those typed in the test, or pandas' reading of the real files."""

import numpy as np
import pandas as pd
import pytest

from tests.support import shared
from xlmort.errors import InputError, collect_warnings
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort.inputs.experience import read_deaths_by_age, read_experience
from xlmort.inputs.files import read_file
from xlmort.inputs.grids import read_grid
from xlmort.inputs.settings import Settings

AGES, YEARS = [60, 61, 62, 63], [2000, 2001, 2002]
DEATHS = 2_000.0 + np.arange(12).reshape(4, 3)  # Counts that look like years.
EXPOSURE = 90_000.5 + 100 * np.arange(12).reshape(4, 3)
HEADINGS = ["year", "age", "deaths", "exposure"]


def long(ages=AGES, years=YEARS):
    return [
        [year, age, DEATHS[i, j], EXPOSURE[i, j]]
        for j, year in enumerate(years)
        for i, age in enumerate(ages)
    ]


def grid(values, corner="Age"):
    return [[corner, *YEARS], *([age, *row] for age, row in zip(AGES, values.tolist(), strict=True))]


def beside(left, right, gap=1):
    return [[*a, *[None] * gap, *b] for a, b in zip(left, right, strict=True)]


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def read(rows, settings="", exposures=None, reader=read_experience):
    exposures = exposures and Cells.from_rows(exposures, "Second")
    return reader(Cells.from_rows(rows, "Data"), Settings.read(settings), exposures)


@pytest.mark.parametrize(
    ("rows", "exposures"),
    [
        ([HEADINGS, *long()], None),
        ([["Experience"], ["Calendar Year", "Age", "Dx", "ETR"], *long()[::-1], ["Total", None, 1, 1]], None),
        ([["year", "age", "mx", "exposure"], *([y, a, d / e, e] for y, a, d, e in long())], None),
        (grid(DEATHS), grid(EXPOSURE)),
        (turned(grid(DEATHS)), grid(EXPOSURE)),
        ([["Exposures"], *grid(EXPOSURE), ["Total", 1, 2, 3], [], ["Deaths"], *grid(DEATHS)], None),
        (grid(DEATHS, "Deaths") + grid(EXPOSURE, "Exposure"), None),
        (grid(EXPOSURE, None) + grid(DEATHS, None), None),
        (beside(grid(DEATHS), grid(EXPOSURE)), None),
        (beside(grid(DEATHS), grid(EXPOSURE), gap=0), None),
        (beside(grid(DEATHS), [row[1:] for row in grid(EXPOSURE)], gap=0), None),
        (
            [
                ["Deaths and exposures"],
                [None, "Exposure", None, None, None, None, "Deaths"],
                *beside(grid(EXPOSURE), grid(DEATHS)),
            ],
            None,
        ),
        ([["Deaths"], *turned(grid(DEATHS)), [], ["Exposure"], *turned(grid(EXPOSURE))], None),
        (beside(turned(grid(DEATHS, "Year")), turned(grid(EXPOSURE, "Year"))), None),
    ],
)
def test_layouts(rows, exposures):
    found = read(rows, exposures=exposures)
    assert (found.ages.tolist(), found.years.tolist(), found.rates_only) == (AGES, YEARS, False)
    np.testing.assert_allclose([found.deaths, found.exposure], [DEATHS, EXPOSURE], rtol=1e-14)
    assert (found.weights == 1).all()


def test_rates_alone():
    rates = DEATHS / EXPOSURE
    for rows in (grid(rates), grid(-np.expm1(-rates), "qx")):
        found = read(rows)
        assert found.rates_only
        np.testing.assert_allclose([found.deaths, found.exposure], [rates, np.ones((4, 3))])


def test_choosing_ages_years_and_sex():
    rows = [
        [*HEADINGS, "sex"],
        *([*row, "F"] for row in long()),
        *([y, a, 1, 10, "M"] for y, a, *_ in long()),
    ]
    np.testing.assert_array_equal(
        read(rows, "sex=female; ages=61-62; years=2001-2002").deaths, DEATHS[1:3, 1:]
    )
    np.testing.assert_array_equal(read(rows, "combine_sexes=yes").deaths, DEATHS + 1)
    with pytest.raises(InputError, match=r"both sexes\. Set sex=male"):
        read(rows)


def test_empty_cells_have_no_weight_and_zero_deaths_do():
    rows = long()
    rows[0][2:], rows[1][2:], rows[2][2:], rows[3][2:] = [None, 0], [0, 0], [5, 0], [0, 10]
    with collect_warnings() as warnings:
        found = read([HEADINGS, *rows[:-1]])
    assert np.argwhere(found.weights == 0).tolist() == [[0, 0], [1, 0], [2, 0], [3, 2]]
    assert not found.deaths[found.weights == 0].any()
    assert "deaths but no exposure in 1" in warnings[0]
    assert "no data in 1 of the cells, which are left empty. The first is age 63 in 2002" in warnings[1]


def test_weights_and_ignored_years():
    found = read([[*HEADINGS, "weight"], *([*row, 0.5] for row in long())], "ignore_years=2001")
    assert found.weights.tolist() == [[0.5, 0, 0.5]] * 4
    np.testing.assert_array_equal(found.deaths, DEATHS)
    gapped = read([HEADINGS, *long(years=[2000, 2001, 2003])], "ignore_years=2002")
    assert gapped.weights.tolist() == [[1, 1, 0, 1]] * 4


def test_initial_exposure_is_made_central():
    """So that the crude force gives back q = D / L, by q = 1 - exp(-mu)."""
    central = read([HEADINGS, *long()], "exposure_type=initial").exposure
    np.testing.assert_allclose(-np.expm1(-DEATHS / central), DEATHS / EXPOSURE, rtol=1e-12)
    ends = [[year, age, deaths, 4] for year in (2000, 2001) for age, deaths in ((99, 0), (100, 4))]
    assert read([HEADINGS, *ends], "exposure_type=initial; last_age=single").exposure[:, 0].tolist() == [4, 2]
    with collect_warnings() as warnings:
        read([["year", "age", "deaths", "Initial exposure"], *long()])
    assert "exposure_type=initial" in warnings[0]


def test_an_open_age_group_is_left_out():
    unlabelled = [[y, a, d, e * (4 if a == 90 else 1)] for y, a, d, e in long(ages=[87, 88, 89, 90])]
    for rows in (long(ages=[87, 88, 89, "90+"]), long(ages=[87, 88, 89, "90 and over"]), unlabelled):
        with collect_warnings() as warnings:
            assert read([HEADINGS, *rows]).ages.tolist() == [87, 88, 89]
        assert "age 90 is an open group" in warnings[0]
        assert read([HEADINGS, *rows], "last_age=single").ages[-1] == 90


def test_repeated_rows_may_be_added():
    np.testing.assert_array_equal(read([HEADINGS, *long() * 2], "repeated_rows=add").deaths, 2 * DEATHS)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([HEADINGS, *long(ages=["60-64", "65-69", "70-74", "75-79"])], "", "Data!B2.*band of several years"),
        ([HEADINGS, *long(ages=[60, 65, 70, 75])], "", "ages go up in steps of 5"),
        ([HEADINGS, *long(years=["2000-2004", "2005-2009", "2010-2014"])], "", "Data!A2.*band"),
        ([HEADINGS, *long(years=[2000, 2005, 2010])], "", "years go up in steps of 5"),
        ([HEADINGS, *long(years=[2000, 2001, 2003])], "", "year 2002.*ignore_years=2002"),
        ([HEADINGS, *long(ages=[60, 61, 62, 64])], "", "age 63 is missing"),
        ([HEADINGS, *long(ages=[60, 61, 62, 62.5])], "", "Data!B5.*not a whole number"),
        ([HEADINGS, *long(), long()[1]], "", "Data!C14: age 61 in 2000 is repeated from Data!C3"),
        ([HEADINGS, [2000, 60, -1, 10]], "", "Data!C2.*negative"),
        ([HEADINGS, [2000, 60, ErrorCell("#N/A"), 10]], "", "Data!C2 holds #N/A"),
        ([HEADINGS, *long()], "ages=70-80", "covers 60-63"),
        ([["year", "age", "exposure", "deaths"], *long()], "", "swapped"),
        ([HEADINGS[1:], [60, 1, 10]], "", "no year column"),
        (grid(DEATHS), "", "deaths but no exposure"),
        (grid(DEATHS) + grid(EXPOSURE)[:-1], "", "The ages are 60-63 .* but 60-62"),
        ([["Age", 2000, 2001, "20O2"], *grid(DEATHS / EXPOSURE)[1:]], "", "Data!D1.*not a year"),
        ([["Age", 2000, 2001, ErrorCell("#REF!")], *grid(DEATHS / EXPOSURE)[1:]], "", "Data!D1 holds #REF!"),
    ],
)
def test_traps_are_named(rows, settings, message):
    with pytest.raises(InputError, match=message):
        read(rows, settings)


def test_deaths_by_age_sums_the_years():
    frame = read([HEADINGS, *long()], "years=2000-2001", reader=read_deaths_by_age)
    expected = np.c_[AGES, DEATHS[:, :2].sum(axis=1), EXPOSURE[:, :2].sum(axis=1)]
    np.testing.assert_array_equal(frame[["age", "deaths", "exposure"]], expected)
    rows = [HEADINGS[1:], [60, 1, 10], [61, 0, 0], [62, 0, 5]]
    assert read(rows, reader=read_deaths_by_age).to_numpy().tolist() == [rows[1], rows[3]]


def test_a_grid_has_nan_in_its_gaps():
    wide = [["Improvements"], [None, "2000", "2001"], [60, "1.5%", None], [61, -0.01, 0], [63, 0, 0]]
    listed = [
        ["age", "year", "rate"],
        [60, 2000, 0.015],
        [61, 2000, -0.01],
        [61, 2001, 0],
        [63, 2000, 0],
        [63, 2001, 0],
    ]
    for rows in (wide, listed):
        found = read_grid(Cells.from_rows(rows, "Grid"), Settings())
        assert (found.ages.tolist(), found.years.tolist()) == (AGES, [2000, 2001])
        np.testing.assert_array_equal(found.values, [[0.015, np.nan], [-0.01, 0], [np.nan, np.nan], [0, 0]])


def test_cmi_pensioners_have_51_empty_cells():
    """As Renshaw and Haberman report."""
    found = read_experience(read_file(shared("data/cmi_male_pensioners.csv")), Settings({"ages": "51-104"}))
    assert found.weights.shape == (54, 21)
    assert (found.weights == 0).sum() == 51


def test_human_mortality_database_files():
    paths = [shared(f"data/as-published/hmd-uk/{name}_1x1.txt") for name in ("Deaths", "Exposures", "Mx")]
    deaths, exposures, rates = map(read_file, paths)

    def plainly(path, sex):
        column = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")[sex]
        return column.to_numpy().reshape(-1, 111).T[:110]

    found = read_experience(deaths, Settings({"sex": "female"}), exposures)
    np.testing.assert_allclose(
        [found.deaths, found.exposure], [plainly(path, "Female") for path in paths[:2]]
    )
    alone = read_experience(rates, Settings({"sex": "male"}))
    assert alone.rates_only
    np.testing.assert_allclose(np.where(alone.weights > 0, alone.deaths, np.nan), plainly(paths[2], "Male"))
    with pytest.raises(InputError, match="Check the order"):
        read_experience(exposures, Settings({"sex": "male"}), deaths)
