"""The dialogue acts of appointment scheduling, by rules over a segment's words, times and mood.

A rule is a list of regular expressions. They are matched against the segment's outline, in which
each date or time is the one word TIME. A short answer such as "yes" means what the act before it
makes it mean, so a rule may also name the acts that it follows.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from parsing.scheduling.domain import Domain, domain_of
from parsing.scheduling.iso_dates import Calendar
from parsing.scheduling.times import Time, find_times, positions_of
from speechdata.corrections import editing_term_length
from speechdata.result import ScoredWord, Segment
from speechdata.turn import fold

TIME = "TIME"
ACTS = ("suggest", "reject", "request", "confirm", "accept", "take-leave", "greet")

# What a rule may give in place of an act. A "fragment" has the act of the clause that it is in.
_ASIDE, _FRAGMENT, _NONE = "aside", "fragment", "none"
# A rule on the rest of a turn sees so many segments of it.
_LONGEST_ANSWER = 4
# The most words between a reparandum and its repair.
_LONGEST_EDITING = 5


@dataclass(slots=True)
class Context:
    """What the earlier segments of a dialogue leave for the next.

    Attributes:
        calendar: Resolves the times. None if there is no reference date.
        act: The last act. "start" if nothing is known, and "none" after talk of something else.
        speaker: Whose it was, if the input tells.
        times: Those of the last segment that had any.
        has_asked: Whether the last segment was a question, and `last_speaker` whose it was.
    """

    calendar: Calendar | None = None
    act: str = "start"
    speaker: str | None = None
    times: Sequence[Time] = ()
    has_asked: bool = False
    last_speaker: str | None = None

    @classmethod
    def on(cls, reference_date: date | None) -> "Context":
        """The context at the start of a dialogue that is held on some day."""
        return cls(None if reference_date is None else Calendar(reference_date))


def with_scheduling(
    words: Sequence[ScoredWord],
    segments: Sequence[Segment],
    language: str,
    context: Context | None = None,
) -> tuple[Segment, ...]:
    """Give each segment of a turn its `times` and its `scheduling_act`, and update the context.

    Times are sought in the whole turn, so that a wrong boundary does not cut one in two. A time
    belongs to the segment in which it starts. In a language with no rules, nothing changes.

    >>> words = [ScoredWord(word) for word in "how about uh monday".split()]
    >>> (segment,) = with_scheduling(words, [Segment((0, 4), "question")], "en")
    >>> segment.scheduling_act, segment.times
    ('suggest', ({'span': [3, 4], 'weekday': 'monday'},))
    """
    domain = domain_of(language)
    if domain is None:
        return tuple(segments)
    context = context or Context()
    times_of_segments = _by_segment(_times_of_turn(words, domain), segments)
    outlines = []
    in_earlier_time = 0
    for segment, times in zip(segments, times_of_segments, strict=True):
        start, end = segment.span
        positions = fluent_positions(words, (max(start, in_earlier_time), end), domain)
        outlines.append(outline(words, positions, times, segment.mood))
        in_earlier_time = max([in_earlier_time, *(time["span"][1] for time in times)])
        if context.calendar is not None:
            context.calendar.resolve(times)
    timed = [
        replace(segment, times=tuple(times))
        for segment, times in zip(segments, times_of_segments, strict=True)
    ]
    acts = _acts(outlines, timed, domain, context)
    return tuple(
        replace(segment, scheduling_act=act) for segment, act in zip(timed, acts, strict=True)
    )


def fluent_positions(
    words: Sequence[ScoredWord], span: tuple[int, int], domain: Domain
) -> list[int]:
    """The numbers of the words in a span, without reparanda, editing terms and filled pauses."""
    start, end = span
    positions = []
    repair_onset = 0
    for position in range(max(start - _LONGEST_EDITING, 0), end):
        if _is_taken_back(words, position, domain):
            repair_onset = _repair_onset(words, position + 1, domain)
        elif position >= max(start, repair_onset) and not _is_filler(words[position], domain):
            positions.append(position)
    return positions


def _is_filler(word: ScoredWord, domain: Domain) -> bool:
    return fold(word.word) in domain.fillers


def _repair_onset(words: Sequence[ScoredWord], stop: int, domain: Domain) -> int:
    """Where the words go on after a reparandum. Only a term that commas set off is left out."""
    onset = stop
    while onset < len(words) and _is_filler(words[onset], domain):
        onset += 1
    after = words[onset : onset + _LONGEST_EDITING]
    onset += editing_term_length([fold(word.word) for word in after])
    is_set_off = all(words[end - 1].punctuation == "," for end in (stop, onset))
    return onset if is_set_off and onset < len(words) else stop


def _is_taken_back(words: Sequence[ScoredWord], position: int, domain: Domain) -> bool:
    """In "außer am montag", two prepositions look like a repair, but the first is meant."""
    if not words[position].reparandum:
        return False
    known = domain.time_words
    following = [fold(word.word) for word in words[position + 1 : position + 2]]
    precedes_preposition = any(word in known.relations for word in following)
    return not (precedes_preposition and fold(words[position].word) in known.excepting)


def outline(
    words: Sequence[ScoredWord], positions: Sequence[int], times: Sequence[Time], mood: str
) -> str:
    """The text that rules see: the words at `positions`, TIME for each time, "?" for a question.

    >>> words = [ScoredWord(word) for word in "How about next Monday".split()]
    >>> outline(words, [0, 1, 2, 3], [{"span": [2, 4]}], "question")
    'how about TIME ?'
    """
    tokens = {position: fold(words[position].word) for position in positions}
    for time in times:
        for position in positions_of(time):
            tokens.pop(position, None)
        tokens[time["span"][0]] = TIME
    text = " ".join(token for _, token in sorted(tokens.items()) if token)
    return f"{text} ?" if mood == "question" else text


def matches(pattern: str, text: str) -> bool:
    """Whether a regular expression matches whole words of a text. Its line breaks are ignored.

    >>> matches("no|not", "that is not good"), matches("no|not", "at noon")
    (True, False)
    """
    return _compiled(pattern).search(text) is not None


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    one_line = re.sub(r"\s*\n\s*", "", pattern)
    return re.compile(rf"(?<!\S)(?:{one_line})(?!\S)")


def _times_of_turn(words: Sequence[ScoredWord], domain: Domain) -> list[Time]:
    """The times in the fluent words, with spans that count in all the words."""
    positions = fluent_positions(words, (0, len(words)), domain)
    times = find_times([fold(words[position].word) for position in positions], domain.time_words)
    for time in times:
        start, end = time["span"]
        time["span"] = [positions[start], positions[end - 1] + 1]
    return times


def _by_segment(times: Sequence[Time], segments: Sequence[Segment]) -> list[list[Time]]:
    """The times that start in each segment."""
    starting_at = {time["span"][0]: time for time in times}
    return [
        [starting_at[position] for position in range(*segment.span) if position in starting_at]
        for segment in segments
    ]


def _acts(
    outlines: list[str], segments: Sequence[Segment], domain: Domain, context: Context
) -> list[str | None]:
    """The act of each segment. The context moves on from one to the next."""
    acts: list[str] = []
    for index, segment in enumerate(segments):
        following = range(index, min(index + _LONGEST_ANSWER, len(segments)))
        rest = " ".join(outlines[i] for i in following if segments[i].speaker == segment.speaker)
        is_own = segment.speaker is not None and segment.speaker == context.speaker
        # Nobody answers their own suggestion.
        last_act = _NONE if is_own else context.act
        is_echo = bool(segment.times) and _said(segment.times) <= _said(context.times)
        act = _act_of(outlines[index], rest, last_act, domain, is_echo=is_echo)
        context.times = segment.times or context.times
        context.has_asked, context.last_speaker = segment.mood == "question", segment.speaker
        if act == _FRAGMENT:
            act = _act_of_fragment(index, outlines, segments, acts, domain)
        # A remark after a suggestion leaves it open: "does ten suit you? it is their next slot".
        is_remark = act == _NONE and segment.mood != "question" and acts[-1:] == ["suggest"]
        if act != _ASIDE and not (is_remark and segment.speaker == context.speaker):
            context.act, context.speaker = act, segment.speaker
        acts.append(act)
    return [act if act in ACTS else None for act in acts]


def _said(times: Sequence[Time]) -> set[tuple[str, object]]:
    """The fields by which a repetition is told. It may have another preposition."""
    fields = (field for time in times for field in time.items())
    return {field for field in fields if field[0] not in ("span", "relation", "iso")}


def _act_of(
    text: str, rest_of_turn: str, last_act: str, domain: Domain, *, is_echo: bool = False
) -> str:
    for rule in domain.act_rules:
        if (rule.after and last_act not in rule.after) or (rule.echo and not is_echo):
            continue
        seen = rest_of_turn if rule.whole_turn else text
        if all(matches(pattern, seen) for pattern in rule.patterns):
            return rule.act
    return _NONE


def _act_of_fragment(
    index: int, outlines: list[str], segments: Sequence[Segment], acts: list[str], domain: Domain
) -> str:
    """A segment that only names times goes with the clause beside it. Alone, it suggests them."""
    segment = segments[index]
    if segment.mood == "question":
        return "suggest"
    is_continued = index > 0 and segments[index - 1].speaker == segment.speaker
    # One word is no clause: in "no, at four", the "no" denies an earlier time.
    if is_continued and " " in outlines[index - 1] and acts[-1] in (_NONE, "reject", "confirm"):
        return acts[-1]
    if index + 1 < len(segments) and segments[index + 1].speaker == segment.speaker:
        both = f"{outlines[index]} {outlines[index + 1]}"
        if (act := _act_of(both, both, _NONE, domain)) in ("reject", "confirm"):
            return act
    return "suggest"
