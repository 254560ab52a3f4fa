"""The small numbers that dates and times are made of, in words or in digits."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from parsing.scheduling.domain import TimeWords

_DIGITS = re.compile(r"(?P<value>\d{1,2})(?:[:.](?P<minute>\d\d))?(?P<ordinal>st|nd|rd|th|\.)?")
_TENS = (20, 30, 40, 50)


class Number(NamedTuple):
    """A number that has been read. `end` is the position after its last word.

    Only digits such as "3:15" have a `minute`.
    """

    value: int
    end: int
    is_ordinal: bool = False
    minute: int | None = None


class _Numeral(NamedTuple):
    value: int
    is_ordinal: bool


def number_at(words: Sequence[str], position: int, time_words: TimeWords) -> Number | None:
    """The number that starts at a position in lower-case words, if one does.

    >>> from parsing.scheduling.domain import domain_of
    >>> number_at(["the", "twenty", "first"], 1, domain_of("en").time_words)
    Number(value=21, end=3, is_ordinal=True, minute=None)
    """
    if position >= len(words):
        return None
    word = words[position]
    if digits := _DIGITS.fullmatch(word):
        minute = int(digits["minute"]) if digits["minute"] else None
        return Number(int(digits["value"]), position + 1, bool(digits["ordinal"]), minute)

    is_hyphenated = "-" in word
    parts = word.split("-") if is_hyphenated else words[position : position + 2]
    first = _numeral(parts[0], time_words)
    if first is None:
        return None
    second = _numeral(parts[1], time_words) if len(parts) == 2 else None
    takes_units = time_words.tens_come_first and first.value in _TENS and not first.is_ordinal
    if takes_units and second is not None and second.value < 10:
        end = position + (1 if is_hyphenated else 2)
        return Number(first.value + second.value, end, second.is_ordinal)
    return None if is_hyphenated else Number(first.value, position + 1, first.is_ordinal)


def _numeral(word: str, time_words: TimeWords) -> _Numeral | None:
    """The value of one word, such as "drei", "dritten" or "dreiundzwanzigsten"."""
    if word in time_words.numbers:
        return _Numeral(time_words.numbers[word], is_ordinal=False)
    for ending in time_words.ordinal_endings:
        stem = word.removesuffix(ending)
        if word.endswith(ending) and stem in time_words.ordinals:
            return _Numeral(time_words.ordinals[stem], is_ordinal=True)
    units, joiner, rest = word.partition(time_words.number_joiner)
    if joiner and units in time_words.numbers and (tens := _numeral(rest, time_words)):
        return _Numeral(time_words.numbers[units] + tens.value, tens.is_ordinal)
    return None


def year_at(words: Sequence[str], position: int, known: TimeWords) -> Number | None:
    """A year of this century: "2027", "twenty twenty seven" or "two thousand and nine"."""
    text = " ".join(words[position : position + 3])
    if re.fullmatch(r"20\d\d", text.partition(" ")[0]):
        return Number(int(words[position]), position + 1)
    if century := re.match(r"(twenty|two thousand( and)?) ", f"{text} "):
        rest = number_at(words, position + len(century[0].split()), known)
        if rest and not rest.is_ordinal and (rest.value >= 10 or century[1] != "twenty"):
            return Number(2000 + rest.value, rest.end)
    return None
