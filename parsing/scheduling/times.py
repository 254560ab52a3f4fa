"""Dates and times as structured values, found in a chain of words by a finite-state pass.

Nothing is resolved against a calendar, and an hour is kept as it was said.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from parsing.scheduling.domain import Domain

Time = dict[str, Any]
_DIGITS = re.compile(r"(\d{1,2})(?:[:.](\d\d))?(st|nd|rd|th|\.)?")
_ORDINALS_ALONE = 3
_DAYS = {"weekday", "day", "relative_day"}


class _Number(NamedTuple):
    value: int
    end: int
    is_ordinal: bool = False
    minute: int | None = None


def find_times(words: Sequence[str], domain: Domain) -> list[Time]:
    """Each has a `span` of words, and some of the keys that docs/robustness.md lists."""
    return _Reader(words, domain["times"]).read()


class _Reader:
    def __init__(self, words: Sequence[str], table: dict[str, Any]) -> None:
        self._words = words
        self._table = table

    def read(self) -> list[Time]:
        found: list[Time] = []
        at = 0
        while at < len(self._words):
            relation, inner = self._phrase("relations", at)
            has_article = self._is("articles", inner)
            before = found[-1] if found and found[-1]["span"][1] == at else None
            is_joined = (
                bool(found) and found[-1]["span"][1] == at - 1 and self._is("joiners", at - 1)
            )
            earlier = before or (found[-1] if is_joined else {})
            fields, end = self._unit(inner + has_article, relation, has_article, earlier)
            if not fields:
                at += 1
                continue
            if before is not None and _continues(before, fields, relation):
                before |= fields
                before["span"][1] = end
            else:
                named = {"relation": relation} if relation not in (None, "at", "on", "of") else {}
                found.append({"span": [at, end], **named, **fields})
            at = end
        return found

    def _is(self, kind: str, at: int) -> bool:
        return at < len(self._words) and self._words[at] in self._table[kind]

    def _phrase(self, kind: str, at: int) -> tuple[Any, int]:
        """The value of the longest listed phrase, and its end."""
        for end in range(min(at + 4, len(self._words)), at, -1):
            if (value := self._table[kind].get(" ".join(self._words[at:end]))) is not None:
                return value, end
        return None, at

    def _unit(
        self, at: int, relation: str | None, has_article: bool, earlier: Time
    ) -> tuple[Time, int]:
        which, inner = self._phrase("which", at)
        for kind, key in (("weekdays", "weekday"), ("periods", "period"), ("months", "month")):
            value, end = self._phrase(kind, inner)
            is_doubtful = self._is("also_other_words", inner) and not (which or relation or earlier)
            is_doubtful &= self._number(end) is None
            if (
                value is not None
                and not is_doubtful
                and (which or key != "period" or value == "weekend")
            ):
                return {key: value} | (
                    {"which" if key != "period" else "which_period": which} if which else {}
                ), end
        if at < len(self._words):
            for name, weekday in self._table["weekdays"].items():
                rest = self._words[inner].removeprefix(name) if inner < len(self._words) else ""
                if rest in self._table["parts"] and rest != self._words[inner]:
                    fields = {"weekday": weekday, "part_of_day": self._table["parts"][rest]}
                    return fields | ({"which": which} if which else {}), inner + 1
        part, end = self._phrase("parts", inner)
        relative, relative_end = self._phrase("relative_days", at)
        # "morgen" is a part of the day after a day or an article, and "früh" only after a day.
        is_part = earlier.keys() & _DAYS and earlier["span"][1] == at
        if part is not None and (
            is_part
            or not self._is("parts_after_days", inner)
            or ((has_article or relation == "on") and relative)
        ):
            if which in (None, "this") and not self._is(
                "greetings", at - 1 if at else len(self._words)
            ):
                return {"part_of_day": part} | ({"relative_day": 0} if which else {}), end
        elif relative is not None and not self._is("greetings", at - 1 if at else len(self._words)):
            return dict(relative), relative_end
        return self._numeric(at, relation, has_article, earlier)

    def _number(self, at: int) -> _Number | None:
        if at >= len(self._words):
            return None
        word = self._words[at]
        if match := _DIGITS.fullmatch(word):
            return _Number(
                int(match[1]), at + 1, bool(match[3]), int(match[2]) if match[2] else None
            )
        parts = word.split("-") if "-" in word else self._words[at : at + 2]
        values = [self._number_word(part) for part in parts]
        if values[0] is None:
            return None
        (tens, is_ordinal), units = values[0], values[1] if len(values) == 2 else None
        if (
            self._table["tens_come_first"]
            and units
            and tens in (20, 30, 40, 50)
            and units[0] < 10
            and not is_ordinal
        ):
            return _Number(tens + units[0], at + (1 if "-" in word else 2), units[1])
        return None if "-" in word else _Number(tens, at + 1, is_ordinal)

    def _number_word(self, word: str) -> tuple[int, bool] | None:
        table = self._table
        if word in table["numbers"]:
            return table["numbers"][word], False
        for ending in table["ordinal_endings"]:
            stem = word.removesuffix(ending) if word.endswith(ending) else ""
            if stem in table["ordinals"]:
                return table["ordinals"][stem], True
        units, joiner, tens = word.partition(table["number_joiner"])
        if joiner and units in table["numbers"] and (rest := self._number_word(tens)):
            return table["numbers"][units] + rest[0], rest[1]
        return None

    def _numeric(
        self, at: int, relation: str | None, has_article: bool, earlier: Time
    ) -> tuple[Time, int]:
        named, end = self._phrase("named_hours", at)
        if named is not None:
            return {"hour": named, "minute": 0}, end
        offset, inner = self._phrase("offsets", at)
        number = self._number(inner)
        if number is None:
            return {}, at
        month, _ = self._phrase("months", number.end)
        follows_month = "month" in earlier and "day" not in earlier and not relation
        is_day = has_article or relation == "on" or month is not None or follows_month
        if offset is None and number.minute is None and 1 <= number.value <= 31 and is_day:
            is_written = self._words[at].isdigit() and self._table["ordinals_as_digits"]
            # "the first flight" is no date.
            is_dated = (
                earlier.keys() & {*_DAYS, "month"}
                or month is not None
                or number.value > _ORDINALS_ALONE
            )
            is_alone = (
                number.end == len(self._words)
                or self._phrase("relations", number.end)[0]
                or self._is("joiners", number.end)
            )
            is_ordinal = number.is_ordinal or is_written or follows_month
            if (
                is_ordinal
                and (is_dated or is_alone)
                and not self._is("counted", number.end)
                and not self._is("clock_words", number.end)
            ):
                return {"day": number.value}, number.end
        return ({}, at) if number.is_ordinal else self._clock(number, offset, relation, earlier)

    def _clock(
        self, number: _Number, offset: int | None, relation: str | None, earlier: Time
    ) -> tuple[Time, int]:
        hour, end, _, minute = number
        is_certain = offset is not None or minute is not None
        for _ in range(2):
            minutes = self._number(end + self._is("zeros", end))
            if (
                minute is None
                and offset is None
                and minutes
                and not minutes.is_ordinal
                and minutes.minute is None
            ):
                is_minutes = (
                    10 <= minutes.value < 60 or self._is("zeros", end) or self._words[end] == "00"
                )
                if (
                    is_minutes
                    and not self._is("counted", minutes.end)
                    and self._phrase("months", minutes.end)[0] is None
                ):
                    minute, end = minutes.value, minutes.end
            if self._is("clock_words", end):
                is_certain, end = True, end + 1
        meridiem, end = self._phrase("meridiems", end)
        is_likely = relation in self._table["clock_relations"] or "hour" in earlier
        is_likely |= (
            self._phrase("relations", end)[0] == "until" and self._number(end + 1) is not None
        )
        if (
            hour > 24
            or (minute or 0) > 59
            or not (is_certain or meridiem or (is_likely and self._ends_phrase(number, end)))
        ):
            return {}, end
        hour, minute = divmod(60 * hour + (minute or 0) + (offset or 0), 60)
        hour = 12 if offset and hour <= 0 else hour
        return {"hour": hour, "minute": minute} | ({"meridiem": meridiem} if meridiem else {}), end

    def _ends_phrase(self, number: _Number, end: int) -> bool:
        """A bare number is an hour unless it counts something, or is also an article."""
        is_article = self._is("also_other_words", number.end - 1) and end < len(self._words)
        is_article &= self._phrase("relations", end)[0] is None
        return not is_article and not self._is("counted", end) and self._number(end) is None


def _continues(time: Time, fields: Time, relation: str | None) -> bool:
    """Whether some fields only say more about the same time."""
    names_day_twice = "relative_day" in fields and time.keys() & _DAYS
    return relation in (None, "at", "on", "of") and not time.keys() & fields and not names_day_twice
