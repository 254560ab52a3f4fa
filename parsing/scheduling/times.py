"""Dates and times as structured values, found in a chain of words in one pass from left to right.

A time is made of units, such as "next monday" and "at two thirty". Each unit may have a
preposition and an article before it. A unit that only says more about the time before it is merged
into that time. An hour is kept as it was said: `iso_dates` resolves times against a calendar.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from parsing.scheduling.domain import TimeWords
from parsing.scheduling.numbers import Number, number_at, year_at
from parsing.scheduling.shifts import SHIFT_FIELDS, shift_at

# A time as a result row has it: the "span" of its words, then its "relation" if it has one, then
# its other fields in the order in which they were said. docs/scheduling.md lists them.
Time = dict[str, Any]

_Value = TypeVar("_Value")
_LONGEST_PHRASE = 5
_LONGEST_TIME = 16
# "The first", "the second" and "the third" have many other uses, as in "the first flight".
_HIGHEST_DOUBTFUL_ORDINAL = 3
# A number with these minutes is a time wherever it stands. "One twenty" may be a price.
_ROUND_MINUTES = (15, 30, 45)
_DAY_FIELDS = {"weekday", "day", "relative_day"}
# These only point at a time, and so are not recorded.
_PLAIN_RELATIONS = (None, "at", "on", "of")


class _Context(NamedTuple):
    """What stands before a unit. `earlier` is the time that it follows, or else empty.

    `is_listed` says that an "and" or an "or" stands between the two.
    """

    relation: str | None
    has_article: bool
    earlier: Time
    is_listed: bool


class _Unit(NamedTuple):
    """Some fields of a time, and the position after their last word."""

    fields: dict[str, Any]
    end: int


def find_times(words: Sequence[str], time_words: TimeWords) -> list[Time]:
    """Find the dates and times in lower-case words.

    Returns:
        The times in order. Their spans count in `words`, exclude their end, and do not overlap.

    >>> from parsing.scheduling.domain import domain_of
    >>> find_times("how about monday at ten".split(), domain_of("en").time_words)
    [{'span': [2, 5], 'weekday': 'monday', 'hour': 10, 'minute': 0}]
    """
    return _TimeFinder(words, time_words).find()


def positions_of(time: Time) -> range:
    """The numbers of a time's words."""
    return range(*time["span"])


class _TimeFinder:
    """Each method that returns a unit tries one kind of unit at a position, and changes nothing."""

    def __init__(self, words: Sequence[str], time_words: TimeWords) -> None:
        self._words = words
        self._known = time_words

    def find(self) -> list[Time]:
        times: list[Time] = []
        position = 0
        while position < len(self._words):
            earlier = times[-1] if times and self._follows(times[-1], position) else {}
            relation, start = self._phrase(self._known.relations, position)
            is_stray = not earlier and self._word(position) in self._known.only_in_ranges
            if is_stray or self._starts(self._known.sections, position):
                relation, start = None, position
            has_article = self._word(start) in self._known.articles
            if has_article:
                start += 1
            if not self._may_start_unit(start):
                position += 1
                continue
            is_listed = bool(earlier) and not _ends_at(earlier, position)
            context = _Context(relation, has_article, earlier, is_listed)
            unit = self._section(start, context) or self._unit(start, context)
            may_be_pronoun = relation is None and self._starts(self._known.pronouns, position)
            if unit is None or (may_be_pronoun and "period" not in unit.fields):
                position += 1
                continue
            if _ends_at(earlier, position) and _says_more(earlier, unit, relation):
                earlier |= unit.fields
                earlier["span"][1] = unit.end
            else:
                time: Time = {"span": [position, unit.end]}
                if relation not in _PLAIN_RELATIONS:
                    time["relation"] = relation
                times.append(time | unit.fields)
            position = unit.end
        return times

    def _word(self, position: int) -> str:
        """Empty outside the chain."""
        return self._words[position] if 0 <= position < len(self._words) else ""

    def _phrase(self, table: Mapping[str, _Value], position: int) -> tuple[_Value | None, int]:
        """The value of the longest phrase of a table that starts here, and its end.

        If there is none, the end is the position itself.
        """
        for end in range(min(position + _LONGEST_PHRASE, len(self._words)), position, -1):
            if (value := table.get(" ".join(self._words[position:end]))) is not None:
                return value, end
        return None, position

    def _starts(self, phrases: Collection[str], position: int) -> bool:
        """Whether one of some phrases starts here."""
        ends = range(position + 1, min(position + _LONGEST_PHRASE, len(self._words)) + 1)
        return any(" ".join(self._words[position:end]) in phrases for end in ends)

    def _number(self, position: int) -> Number | None:
        return number_at(self._words, position, self._known)

    def _follows(self, time: Time, position: int) -> bool:
        """Whether nothing but "and" or "or" stands between a time and a position."""
        has_joiner = self._word(position - 1) in self._known.joiners
        return _ends_at(time, position) or (has_joiner and _ends_at(time, position - 1))

    def _may_start_unit(self, position: int) -> bool:
        """A quick test that spares most words the trial of every kind of unit."""
        word = self._word(position).partition(" ")[0]
        return (
            word in self._known.openers
            or word[:1].isdigit()
            or word.startswith(tuple(self._known.weekdays))
            or self._number(position) is not None
        )

    def _unit(self, start: int, context: _Context) -> _Unit | None:
        return (
            self._shifted_day(start, context)
            or self._shift_after_in(start, context)
            or self._counted_period(start, context)
            or self._calendar_name(start, context)
            or self._weekday_compound(start)
            or self._part_or_relative_day(start, context)
            or self._named_hour(start)
            or self._year(start, context)
            or self._day_of_month(start, context)
            or self._clock_time(start, context)
        )

    def _section(self, start: int, context: _Context) -> _Unit | None:
        """As in "the end of may" and "late afternoon": a part of the unit that follows."""
        known = self._known
        section, position = self._phrase(known.sections, start)
        if section is None:
            return None
        has_article = self._word(position) in known.articles
        position += has_article
        whole = self._unit(position, _Context("of", has_article, {}, is_listed=False))
        period, end = self._phrase(known.periods, position)
        if whole is None and period is not None:
            whole = _Unit({"period": period}, end)
        if whole is None or "hour" in whole.fields:
            return None
        return _Unit({"section": section} | whole.fields, whole.end)

    def _shifted_day(self, start: int, context: _Context) -> _Unit | None:
        """As in "a week from friday". But "for a week from friday" is a duration."""
        known = self._known
        shift = shift_at(self._words, start, known)
        if shift is None or context.has_article:
            return None
        sign, position = self._phrase(known.shift_links, shift.end)
        if sign is None:
            return None
        if self._word(position) == known.now:
            return _Unit({"relative_day": 0, shift.field: sign * shift.amount}, position + 1)
        if known.relations.get(self._word(start - 1)) == "for":
            return None
        day, *later = find_times(self._words[position : position + _LONGEST_TIME], known) or [{}]
        if not _names_day(day) or "relation" in day or day["span"][0] > 0:
            return None
        if later and later[0].get("relation") == "until" and _names_day(later[0]):
            return None  # "three days from monday to wednesday"
        end = position + day.pop("span")[1]
        amount = sign * shift.amount + day.pop(shift.field, 0)
        return _Unit({shift.field: amount} | day, end)

    def _shift_after_in(self, start: int, context: _Context) -> _Unit | None:
        """As in "in a week", which counts from today unless it follows a day."""
        start -= context.has_article  # "in einem monat"
        shift = shift_at(self._words, start, self._known)
        if shift is None or self._word(start - 1) != "in":
            return None
        earlier = context.earlier
        follows_day = _ends_at(earlier, start - 1) and _names_day(earlier) and "day" not in earlier
        # "On friday, in two days" names one day twice.
        if follows_day and (shift.is_in_weeks or shift.field == "months_later"):
            return _Unit({shift.field: shift.amount}, shift.end)
        return _Unit({"relative_day": shift.amount}, shift.end) if shift.is_in_weeks else None

    def _counted_period(self, start: int, context: _Context) -> _Unit | None:
        """As in "the next two weeks" and "in three days"."""
        known = self._known
        which, position = self._phrase(known.which, start)
        count = self._number(position)
        if count is None or count.is_ordinal:
            return None
        period = known.counted_periods.get(self._word(count.end))
        if period is None:
            return None
        if which:
            fields = {"period": period, "which_period": which, "count": count.value}
            return _Unit(fields, count.end + 1)
        if self._word(start - 1) == "in" and period != "month":
            days = count.value * (7 if period == "week" else 1)
            return _Unit({"relative_day": days}, count.end + 1)
        return None

    def _year(self, start: int, context: _Context) -> _Unit | None:
        """Straight after a month. Elsewhere it is as likely to be a car's model, or an hour."""
        follows_month = "month" in context.earlier and _ends_at(context.earlier, start)
        year = year_at(self._words, start, self._known) if follows_month else None
        return None if year is None else _Unit({"year": year.value}, year.end)

    def _calendar_name(self, start: int, context: _Context) -> _Unit | None:
        """As in "monday", "next week" and "may"."""
        known = self._known
        fields, end = self._phrase(known.set_periods, start)
        if fields is not None:
            return _Unit(dict(fields), end)
        which, position = self._phrase(known.which, start)
        tables: dict[str, Mapping[str, object]] = {
            "weekday": known.weekdays,
            "period": known.periods,
            "month": known.months,
        }
        for field, table in tables.items():
            value, end = self._phrase(table, position)
            if value is None:
                continue
            precedes_day = self._number(end + (self._word(end) in known.articles)) is not None
            has_support = which or context.relation or context.earlier or precedes_day
            is_doubtful = self._word(position) in known.also_other_words and not has_support
            is_verb = not which and not context.relation and self._is_verb(position)
            if is_doubtful or is_verb or self._word(position - 1) in known.greetings:
                continue
            if which:
                which_field = "which_period" if field == "period" else "which"
                return _Unit({field: value, which_field: which}, end)
            # "The weekend" is a time, but a bare "week" or "month" is a duration.
            if field != "period" or value == "weekend":
                return _Unit({field: value}, end)
        return None

    def _is_verb(self, position: int) -> bool:
        """Whether the name of a month is a verb here, as in "at two may be too early"."""
        known, before = self._known, self._number(position - 1) if position else None
        may_be_verb = self._word(position) in known.also_other_words
        follows_day = before is not None and before.is_ordinal
        return may_be_verb and not follows_day and self._word(position + 1) in known.after_verbs

    def _weekday_compound(self, start: int) -> _Unit | None:
        """As in "montagmorgen"."""
        which, position = self._phrase(self._known.which, start)
        word = self._word(position)
        for name, weekday in self._known.weekdays.items():
            if word.startswith(name) and (part := self._known.parts.get(word[len(name) :])):
                fields = {"weekday": weekday, "part_of_day": part}
                if which:
                    fields["which"] = which
                return _Unit(fields, position + 1)
        return None

    def _part_or_relative_day(self, start: int, context: _Context) -> _Unit | None:
        """As in "this afternoon" and "tomorrow". German "morgen" may be either kind."""
        known = self._known
        if self._word(start - 1) in known.greetings:
            return None
        which, position = self._phrase(known.which, start)
        part, part_end = self._phrase(known.parts, position)
        relative_day, relative_end = self._phrase(known.relative_days, start)

        # "morgen" is the morning after a day, an article or "am", and "früh" only after a day.
        follows_day = _ends_at(context.earlier, start) and _names_day(context.earlier)
        is_noun = relative_day is not None and (context.has_article or context.relation == "on")
        needs_day = self._word(position) in known.parts_after_days and not is_noun
        is_supported = follows_day or (relative_day is None and context.relation == "at")
        if part is None or (needs_day and not is_supported):
            return None if relative_day is None else _Unit(dict(relative_day), relative_end)
        if which is None:
            return _Unit({"part_of_day": part}, part_end)
        if which == "this":
            return _Unit({"part_of_day": part, "relative_day": 0}, part_end)
        return None

    def _named_hour(self, start: int) -> _Unit | None:
        """As in "noon"."""
        hour, end = self._phrase(self._known.named_hours, start)
        return None if hour is None else _Unit({"hour": hour, "minute": 0}, end)

    def _day_of_month(self, start: int, context: _Context) -> _Unit | None:
        """As in "the twenty first", or the number in "june 3"."""
        known, earlier = self._known, context.earlier
        number = self._number(start)
        if number is None or number.minute is not None or not 1 <= number.value <= 31:
            return None
        following = self._word(number.end)
        is_of_clock = self._starts(known.offsets, start) or following in known.clock_words
        if is_of_clock or following in known.counted:
            return None

        precedes_month = self._starts(known.months, number.end)
        follows_month = "month" in earlier and "day" not in earlier and not context.relation
        is_introduced = context.has_article or context.relation == "on"
        # As in "the fourth fifth and sixth", and "vom 3 bis 5".
        goes_on = list(earlier)[-1:] == ["day"] and context.relation in (None, "until")
        if not number.is_ordinal:
            is_in_digits = known.ordinals_as_digits and self._word(start).isdigit()
            is_day = is_in_digits and (is_introduced or precedes_month or goes_on)
            if context.relation != "at" and self._takes_month(number.end):
                return _Unit({"day": number.value}, number.end)
            is_day = is_day or follows_month or (goes_on and context.is_listed)
        elif known.ordinals_as_digits:
            # A German ordinal is an adjective, and may stand before any noun.
            is_day = is_introduced or precedes_month or follows_month or goes_on
            is_day = is_day or known.relations.get(following) == "until"
        else:
            is_doubtful = number.value <= _HIGHEST_DOUBTFUL_ORDINAL
            is_day = is_introduced or bool(earlier) or following == "of" or not is_doubtful
        if not is_day:
            return None

        is_in_date = precedes_month or _names_day(earlier) or "month" in earlier
        is_ordinal = number.is_ordinal or (known.ordinals_as_digits and context.relation == "on")
        is_safe = is_ordinal and number.value > _HIGHEST_DOUBTFUL_ORDINAL
        if is_in_date or is_safe or self._ends_phrase(number.end):
            return _Unit({"day": number.value}, number.end)
        return None

    def _takes_month(self, position: int) -> bool:
        """Whether the number that ends here is a day, as in "12 march" and "3 to 5 march"."""
        known, word = self._known, self._word(position)
        is_linked = word in known.joiners or known.relations.get(word) == "until"
        if is_linked and (second := self._number(position + 1)) and not second.is_ordinal:
            position = second.end
        position += self._word(position) == "of"
        if not self._starts(known.months, position) or self._is_verb(position):
            return False
        # In "after ten march third", the month has a day of its own.
        start = position + 1 + (self._word(position + 1) in known.articles)
        is_clock = self._clock_time(start, _Context(None, False, {}, is_listed=False)) is not None
        return self._number(start) is None or is_clock

    def _ends_phrase(self, position: int) -> bool:
        """Whether the word at a position shows that no noun follows the number before it."""
        known, word = self._known, self._word(position)
        if word == "of":
            return self._starts(known.months, position + 1)
        is_listed = word in known.joiners or word in known.after_times
        openers = (known.relations, known.weekdays, known.relative_days)
        is_time = any(self._starts(table, position) for table in openers)
        number = self._number(position)
        return not word or is_listed or is_time or (number is not None and number.is_ordinal)

    def _clock_time(self, start: int, context: _Context) -> _Unit | None:
        """As in "two thirty p m", "quarter to one" and "acht uhr fünfzehn"."""
        known = self._known
        offset, position = self._phrase(known.offsets, start)
        hour = self._number(position)
        if hour is None or hour.is_ordinal:
            return None
        minute, end = hour.minute, hour.end
        is_certain = offset is not None or minute is not None
        # The minutes may come before the clock word or after it, hence two rounds.
        for _ in range(2):
            if minute is None and offset is None and (minutes := self._minutes(end)):
                minute, end = minutes.value, minutes.end
            if self._word(end) in known.clock_words:
                is_certain = True
                end += 1
        meridiem, end = self._phrase(known.meridiems, end)
        if hour.value > 24 or (minute or 0) > 59:
            return None
        is_certain = is_certain or (minute in _ROUND_MINUTES and self._ends_phrase(end))
        if not (is_certain or meridiem or self._is_bare_hour(start, end, context)):
            return None

        full_hours, rest = divmod(60 * hour.value + (minute or 0) + (offset or 0), 60)
        if offset and full_hours <= 0:
            full_hours = 12  # A quarter to one is 12:45.
        fields: dict[str, Any] = {"hour": full_hours, "minute": rest}
        if meridiem:
            fields["meridiem"] = meridiem
        return _Unit(fields, end)

    def _minutes(self, position: int) -> Number | None:
        """The minutes that follow an hour, as in "thirty" and "oh five"."""
        known = self._known
        has_zero = self._word(position) in known.zeros
        number = self._number(position + 1 if has_zero else position)
        if number is None or number.is_ordinal or number.minute is not None:
            return None
        if self._word(number.end) in known.counted or self._starts(known.months, number.end):
            return None
        if number.value in (11, 12) and not self._word(position).isdigit():
            return None  # "Ten eleven" names two hours.
        has_two_digits = 10 <= number.value < 60 or has_zero or self._word(position) == "00"
        return number if has_two_digits else None

    def _is_bare_hour(self, start: int, end: int, context: _Context) -> bool:
        """Whether a number with no word of the clock beside it is an hour, as in "at ten"."""
        known, earlier = self._known, context.earlier
        if self._is_amount(end):
            return False
        next_relation, after_relation = self._phrase(known.relations, end)
        opens_range = next_relation == "until" and self._number(after_relation) is not None
        if opens_range or (next_relation and self._names_part(after_relation)):
            return True
        if context.has_article:
            return False
        ends_phrase = self._ends_phrase(end)
        # "ein" and "one" are articles too, unless they end their phrase.
        is_article = self._word(start) in known.also_other_words and end == start + 1
        if context.relation in known.clock_relations or "hour" in earlier:
            is_followed = self._number(end) is not None and not ends_phrase
            return ends_phrase or not (is_article or is_followed) or self._opens_time(end)
        is_proposed = any(self._phrase_before(phrase, start) for phrase in known.before_hours)
        if is_article:
            return is_proposed and (not self._word(end) or next_relation == "on")
        follows_day = _names_day(earlier) and not context.relation
        return ends_phrase and (is_proposed or follows_day or self._starts(known.after_hours, end))

    def _is_amount(self, position: int) -> bool:
        """Whether a number that ends here counts something, as in "two or three days"."""
        known = self._known
        if self._word(position) in (*known.joiners, *known.only_in_ranges):
            second = self._number(position + 1)
            position = position if second is None else second.end
        return self._starts(known.counted, position)

    def _opens_time(self, position: int) -> bool:
        """Whether a number here starts a time of its own, as the last in "at ten ten thirty"."""
        number = self._number(position)
        if number is None:
            return False
        is_range = self._phrase(self._known.relations, number.end)[0] == "until"
        has_clock_word = self._word(number.end) in self._known.clock_words
        return is_range or has_clock_word or self._minutes(number.end) is not None

    def _names_part(self, position: int) -> bool:
        """Whether "the afternoon" or the like starts here."""
        has_article = self._word(position) in self._known.articles
        return has_article and self._starts(self._known.parts, position + 1)

    def _phrase_before(self, phrase: str, position: int) -> bool:
        size = len(phrase.split())
        return " ".join(self._words[max(0, position - size) : position]) == phrase


def _ends_at(time: Time, position: int) -> bool:
    return bool(time) and time["span"][1] == position


def _names_day(time: Time) -> bool:
    return not _DAY_FIELDS.isdisjoint(time)


def _says_more(time: Time, unit: _Unit, relation: str | None) -> bool:
    """Whether a unit belongs to the time before it, and does not start another."""
    repeats_field = not time.keys().isdisjoint(unit.fields)
    is_shifted = _names_day(unit.fields) and not unit.fields.keys().isdisjoint(SHIFT_FIELDS)
    names_day_twice = ("relative_day" in unit.fields or is_shifted) and _names_day(time)
    return relation in _PLAIN_RELATIONS and not repeats_field and not names_day_twice
