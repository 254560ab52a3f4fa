"""Praat's TextGrid, long or short, as tiers of labelled intervals."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from speechdata.errors import InputError
from speechdata.files import AnyPath, read_text
from speechdata.turn import Seconds

# Praat itself reads only the texts, numbers and flags, so both forms come to the same values.
# praatio matches the long form's field names instead, and cannot say on which line a file fails.
_VALUE = re.compile(
    r'"(?P<text>(?:[^"]|"")*)"|(?P<open>")|(?P<flag><exists>|<absent>)|\[[^\]\n]*\]|!.*'
    r"|(?<![\w.])(?P<number>[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
)


class Interval(NamedTuple):
    """A point is an interval of no length."""

    start: Seconds
    end: Seconds
    label: str
    line: int


class _Values:
    def __init__(self, path: AnyPath) -> None:
        self.path = path
        self.line = 1
        self._values = self._scan(read_text(path))

    def _scan(self, text: str) -> Iterator[tuple[str, str]]:
        position = 0
        for match in _VALUE.finditer(text):
            self.line += text.count("\n", position, match.start())
            position = match.start()
            if match.lastgroup:
                yield match.lastgroup, match[match.lastgroup]

    def take(self, wanted: str) -> str:
        kind, value = next(self._values, ("end", ""))
        if kind != wanted:
            found = {"end": "the end of the file", "open": "an unclosed quote"}.get(
                kind, repr(value[:30])
            )
            raise InputError(
                f"expected a {wanted} of a TextGrid, not {found}", self.path, self.line
            )
        return value

    def text(self) -> str:
        return self.take("text").replace('""', '"')

    def number(self) -> float:
        return max(-1e12, min(float(self.take("number").replace(",", ".")), 1e12))


def load(path: AnyPath) -> dict[str, list[Interval]]:
    """The tiers by name, without their empty intervals."""
    values = _Values(path)
    if not values.text().lower().startswith("ootextfile") or values.text().lower() != "textgrid":
        raise InputError("this is not a TextGrid in Praat's text format", path, values.line)
    values.number(), values.number()
    tiers: dict[str, list[Interval]] = {}
    for _ in range(int(values.number()) if values.take("flag") == "<exists>" else 0):
        has_intervals, name = values.text().lower() == "intervaltier", values.text()
        values.number(), values.number()
        intervals = []
        for _ in range(int(values.number())):
            start = values.number()
            end = values.number() if has_intervals else start
            if end < start:
                raise InputError(f"an interval runs from {start} s to {end} s", path, values.line)
            if label := " ".join(values.text().split()):
                intervals.append(Interval(max(0.0, start), max(0.0, end), label, values.line))
        tiers.setdefault(name, sorted(intervals))
    return tiers
