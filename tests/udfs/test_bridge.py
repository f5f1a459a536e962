import math

import pytest

from tests.udfs import probe
from xlmort.inputs.cells import ErrorCell
from xlmort_udfs import bridge
from xlmort_udfs.values import failure, for_excel, from_excel


@pytest.fixture(autouse=True)
def seen(monkeypatch):
    return probe.install(monkeypatch)


def packed(values):
    return (values, "Data", 3, 2, False, False, None)


@pytest.mark.parametrize(
    ("code", "text"),
    [(-2146826281, "#DIV/0!"), (-2146826246, "#N/A"), (-2146826243, "#SPILL!"), (-2146826200, "an error")],
)
def test_com_error_codes_are_errors_even_if_excel_adds_more(code, text):
    """The first two codes are in xlwings' `cell_errors`."""
    assert from_excel(((code, float(code), 7),)).tolist() == [[ErrorCell(text), float(code), 7.0]]


def test_a_row_and_a_scalar_become_rectangles():
    assert from_excel((1.0, "", True)).tolist() == [[1.0, None, True]]
    assert from_excel("text").tolist() == [["text"]]


def test_the_reply_is_flat_and_text_cannot_pass_for_an_error():
    reply = bridge.calculate("MORT_ECHO", (packed((("#2015", "'x"), (True, 2.0))), None, None))
    assert reply[:2] == [6, 2]
    assert reply[-4:] == ["'#2015", "''x", True, 2.0]
    assert not any(type(cell) is int for cell in reply)


def test_bare_numbers_that_are_missing_or_infinite_are_errors():
    assert for_excel([[None, math.inf, 0]]) == [[ErrorCell("#N/A"), ErrorCell("#NUM!"), 0.0]]


def test_a_block_stays_readable_when_a_figure_is_missing_or_infinite():
    assert for_excel([["a", None], ["b", -math.inf]]) == [["a", ""], ["b", "minus infinity"]]


@pytest.mark.parametrize("word", ["mortality", "\U0001f600\U0001f600"])
def test_long_sentences_lose_no_word_and_fit_an_array(word):
    sentence = " ".join([word] * 100)
    warned = [row[1] for row in for_excel([["warning", sentence, None]])]
    for pieces in (warned, failure(sentence)[0][1:]):
        assert " ".join(pieces) == sentence
        assert max(len(piece.encode("utf-16-le")) for piece in pieces) <= 2 * 255


def test_other_long_text_shows_that_it_was_cut():
    [[text]] = for_excel([["x" * 300]])
    assert text == "x" * 252 + "..."


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("MORT_ECHO", (packed("crash"),), "fault of its own (KeyError: 'oops')"),
        ("MORT_ECHO", None, "fault of its own"),
        ("MORT_NOTHING", (), "There is no function MORT_NOTHING"),
        ("MORT_DOUBLE", (packed(1.0), packed(1.0)), "different versions"),
    ],
)
def test_any_failure_is_an_error_and_a_sentence(name, arguments, words):
    height, _, error, sentence, *_ = bridge.calculate(name, arguments)
    assert (height, error) == (1, "#2015")
    assert words in sentence
    assert "Traceback" not in sentence
