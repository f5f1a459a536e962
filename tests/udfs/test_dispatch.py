import datetime as dt

import pytest

from tests.support import named, warnings_of
from tests.udfs import probe
from xlmort import InputError
from xlmort.inputs.cells import Cells, ErrorCell
from xlmort_udfs import call
from xlmort_udfs.cache import ResultCache, content_key


@pytest.fixture(autouse=True)
def seen(monkeypatch):
    return probe.install(monkeypatch)


def test_equal_content_is_calculated_once(seen):
    first = call("MORT_ECHO", [["ab", "ab"], [1.0, None]], None, "seed=3")
    again = call("mort_echo", (("ab", "".join("ab")), (1.0, None)), None, "seed=3")
    assert again == first
    assert len(seen) == 1


def test_a_caller_cannot_spoil_the_remembered_result():
    for _ in range(3):
        rows = call("MORT_DOUBLE", [[1.0, 2.0]])
        assert rows == [[2.0, 4.0]]
        rows[0][0] = "spoilt"


def test_the_key_tells_apart_everything_that_a_reader_could():
    values = [1.0, 1 + 2**-52, True, "1", "1.0", "#N/A", ErrorCell("#N/A"), None, dt.date(1900, 1, 1)]
    variants = [Cells.from_rows([[value]], "A") for value in values]
    variants += [Cells.from_rows(rows, "A") for rows in ([["a", "b"]], [["a"], ["b"]], [["ab"]])]
    variants += [Cells.from_rows([[1.0]], "A", **p) for p in ({"top": 2}, {"left": 2}, {"date1904": True})]
    keys = [content_key("F", {"x": cells}) for cells in variants]
    keys += [content_key("G", {"x": variants[0]}), content_key("F", {"x": None, "y": variants[0]})]
    assert len(set(keys)) == len(keys)


def test_a_moved_range_is_named_where_it_now_is():
    for sheet, top in [("Old", 1), ("New", 7)]:
        rows = call("MORT_ECHO", Cells.from_rows([["warn:x"]], sheet, top=top))
        assert warnings_of(rows) == [f"{sheet}!A{top} warn:x"]


def test_the_cache_keeps_the_most_recently_used_within_its_bytes():
    cache, calculated = ResultCache(limit=35_000), []

    def get(key, size=10_000):
        return cache.get(key, lambda: calculated.append(key) or [["x" * size]])

    for key in (b"a", b"b", b"c", b"a", b"d", b"a", b"b"):
        get(key)
        assert cache.size <= cache.limit
    assert calculated == [b"a", b"b", b"c", b"d", b"b"]
    assert get(b"huge", 50_000) == [["x" * 50_000]]
    get(b"a")
    assert calculated[-1] == b"huge"


def test_a_failure_is_not_remembered(seen):
    for _ in range(2):
        with pytest.raises(InputError):
            call("MORT_ECHO", [[1.0, ErrorCell("#N/A")]])
    assert len(seen) == 2


@pytest.mark.parametrize("blank", [None, "", [[None]]])
def test_a_blank_optional_argument_leaves_the_default(blank):
    assert named(call("MORT_ECHO", 1.0, blank, blank)) == {"seed": 1825, "sex": None}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "MORT_ECHO needs scale"),
        (([[None], [""]],), "scale!A1: scale is blank"),
        ((1, 2, 3, 4), "at most 3 arguments"),
        ((1, [["male"], ["female"]]), "sex must be one cell"),
        ((1, "male", "sex=female"), "Give it once"),
        ((1, ErrorCell("#REF!")), "sex!A1 holds #REF!. Mend"),
        (([[ErrorCell("#SPILL!")]],), "holds #SPILL!. Clear the cells"),
        (([[ErrorCell("#N/A"), "heading"], [1, 2]],), "holds #N/A. Mend that cell first"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        call("MORT_ECHO", *arguments)
