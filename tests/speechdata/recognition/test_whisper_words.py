"""From Whisper's tokens to words."""

import pytest

from speechdata.recognition.whisper_words import (
    continuing,
    without_false_marks,
    without_squeezed,
    words_of,
)
from speechdata.turn import Word


def read(*pieces, marks=()):
    """The words of tokens that take a second each. A token is some bytes of UTF-8."""
    pieces = [piece.encode() if isinstance(piece, str) else piece for piece in pieces]

    def text_of(tokens):
        return b"".join(pieces[token] for token in tokens).decode(errors="replace")

    return words_of(range(len(pieces)), range(len(pieces) + 1), text_of, marks)


@pytest.mark.parametrize(
    "pieces", [" -|5", " $|1|,|200", " 3|.|5", " U|.|S|.", " well|-|known", " '|em", " 50|%"]
)
def test_numbers_and_signs_stay_whole(pieces):
    _, word, _ = read(" Say", *pieces.split("|"), " now", ".")
    written = pieces.replace("|", "").strip()
    assert (word.word, word.written, word.given_punctuation) == (written.lower(), written, "")


def test_marks_capitals_and_times():
    words = read(" Well", ";", " Mr", ".", " Lee", "!", " '", "Why", "?")
    assert [(word.word, word.written, word.given_punctuation) for word in words] == [
        ("well", "Well", ","),
        ("mr", "Mr.", ""),
        ("lee", "Lee", "."),
        ("why", "Why", "?"),
    ]
    assert [(word.start, word.end) for word in words] == [(0, 1), (2, 3), (4, 5), (6, 8)]


def test_the_probabilities_of_the_marks_are_those_after_a_words_last_token():
    words = read(" Well", ",", " Ne", "mo", " left", '."', marks="abcdef")
    assert [word.mark_probabilities for word in words] == ["a", "d", "e"]
    words = read(" Mr", ".", " Lee", marks="abc")
    assert [word.mark_probabilities for word in words] == [None, "c"]


def test_a_character_may_span_tokens():
    assert [word.word for word in read(b" gr\xc3", b"\xbcn", " ist")] == ["grün", "ist"]
    assert [word.word for word in read(b"\xe4\xbd", b"\xa0", "好", "。")] == ["你", "好"]


def test_words_around_a_dash_share_their_time():
    first, second = read(" yes", "—", "yes")
    assert (first.start, first.end, second.start, second.end) == (0, 1.5, 1.5, 3)


def test_only_a_run_of_words_with_no_time_is_dropped():
    said, squeezed = Word("said", 0.0, 0.3), Word("not", 0.3, 0.3)
    assert without_squeezed([said, squeezed, said, *[squeezed] * 6]) == [said, squeezed, said]


def test_only_a_long_run_with_no_mark_is_unknown():
    marks = [*[""] * 20, ".", *[""] * 60, "?"]
    checked = without_false_marks([Word("a", given_punctuation=mark) for mark in marks])
    assert [word.given_punctuation for word in checked] == [*marks[:21], *[None] * 60, "?"]


@pytest.mark.parametrize(
    ("mark", "first", "written"),
    [(",", "Then", "then"), (".", "Then", "Then"), ("", "Anna", "Anna")],
)
def test_a_window_inside_a_sentence_starts_with_no_false_capital(mark, first, written):
    earlier = read(" And", " then", " so", mark)
    assert continuing(earlier, read(f" {first}", " went"))[0].written == written
