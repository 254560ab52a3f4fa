"""The English that transfer writes: times, and the forms of verbs."""

from collections.abc import Sequence
from typing import NamedTuple

from parsing.scheduling.times import Time

_RELATIVE_DAYS = {
    -2: "the day before yesterday",
    -1: "yesterday",
    0: "today",
    1: "tomorrow",
    2: "the day after tomorrow",
}
_MONTHS = "January February March April May June July August September October November December"
_MODALS = ("can", "could", "will", "would", "should", "may")
_PLURAL = ("I", "you", "we", "they")


def time_phrase(time: Time, *, is_bare: bool = False) -> str:
    """With `is_bare` it has no preposition, unless one was said that means more than "at"."""
    which = f"{time['which']} " if "which" in time else ""
    # Each is the preposition that a part needs, and the part.
    parts = []
    part_of_day = time.get("part_of_day")
    day = _RELATIVE_DAYS.get(time.get("relative_day", 9)) or time.get("weekday", "").capitalize()
    if day:
        if part_of_day and part_of_day != "noon" and abs(time.get("relative_day", 0)) < 2:
            day = "tonight" if (day, part_of_day) == ("today", "night") else f"{day} {part_of_day}"
            day, part_of_day = day.replace("today", "this"), None
        parts.append(("" if which or "relative_day" in time else "on", which + day))
        if "weekday" in time and "relative_day" in time:
            parts.append(("", time["weekday"].capitalize()))
    month = _MONTHS.split()[time["month"] - 1] if "month" in time else ""
    if "day" in time:
        date = f"the {_ordinal(time['day'])}" + (f" of {month}" if month else "")
        parts.append(("" if day else "on", date))
    elif month:
        parts.append(("in", month) if day or not which else ("", which + month))
    if "period" in time:
        own = time.get("which_period")
        parts.append(("", f"{own} {time['period']}") if own else ("on", f"the {time['period']}"))
    if "hour" in time:
        parts.append(
            ("at", f"{time['hour']}:{time['minute']:02} {time.get('meridiem', '')}".strip())
        )
    if part_of_day:
        parts.append(
            ("at", part_of_day)
            if part_of_day in ("noon", "night")
            else ("in", f"the {part_of_day}")
        )
    # "before 3 tomorrow" is not "before tomorrow at 3".
    if "relation" in time and list(time)[2] == "hour":
        parts.sort(key=lambda part: ":" not in part[1])
    if is_bare or "relation" in time:
        parts[0] = time.get("relation", ""), parts[0][1]
    return " ".join(word for part in parts for word in part if word)


def _ordinal(number: int) -> str:
    ending = "th" if 10 < number < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


class Verb(NamedTuple):
    base: str
    third: str
    past: str
    participle: str

    @classmethod
    def of(cls, entry: str) -> "Verb":
        """From "book", or from all of "make,makes,made,made"."""
        base, *others = entry.split(",")
        past = base.removesuffix("e") + "ed"
        return cls(base, *(others or [base + "s", past, past]))


def finite(
    verbs: Sequence[str], main: Verb, subject: str, tense: str, is_plural: bool, needs_helper: bool
) -> list[str]:
    """A chain of verbs with its first made finite. The last of `verbs` is the main one's form."""
    first, *rest = verbs
    is_third = not is_plural and subject not in _PLURAL
    if first in _MODALS:
        return [
            {"can": "could", "will": "would"}.get(first, first) if tense != "present" else first,
            *rest,
        ]
    if tense == "conditional":
        return ["would", *verbs]
    if first == "be":
        forms = ("was", "were") if tense == "past" else ("am" if subject == "I" else "is", "are")
        return [forms[not is_third and subject != "I"], *rest]
    verb = Verb.of("have,has,had,had") if first == "have" else main if not rest else Verb.of(first)
    is_perfect = first == "have" and bool(rest) and rest[0] != "to"
    if needs_helper and not is_perfect:
        return ["did" if tense == "past" else "does" if is_third else "do", *verbs]
    return [verb.past if tense == "past" else verb.third if is_third else verb.base, *rest]
