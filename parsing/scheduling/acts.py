"""The dialogue acts of appointment scheduling, by rules over a clause's words, times and mood."""

import re
from collections.abc import Sequence
from dataclasses import replace

from parsing.scheduling.domain import Domain, domain_of
from parsing.scheduling.times import Time, find_times
from speechdata.result import ScoredWord, Segment
from speechdata.turn import fold


def kept_words(words: Sequence[ScoredWord], span: tuple[int, int], domain: Domain) -> list[int]:
    """The numbers of some words, without reparanda and filled pauses."""
    own = (index for index in range(*span) if not words[index].reparandum)
    return [index for index in own if fold(words[index].word) not in domain["fillers"]]


def outline(
    words: Sequence[ScoredWord], numbers: Sequence[int], times: Sequence[Time], mood: str
) -> str:
    """What rules see: the words with TIME for each time, and a question mark after a question."""
    tokens = {index: fold(words[index].word) for index in numbers}
    for time in times:
        tokens |= dict.fromkeys(range(*time["span"]), "") | {time["span"][0]: "TIME"}
    return " ".join(filter(None, map(tokens.get, sorted(tokens)))) + " ?" * (mood == "question")


def matches(pattern: str, text: str) -> bool:
    """A regular expression that starts and ends at the edges of words. Line breaks are ignored."""
    whole = re.sub(r"\s*\n\s*", "", pattern)
    return re.search(rf"(?<!\S)(?:{whole})(?!\S)", text) is not None


def with_scheduling(
    words: Sequence[ScoredWord], segments: Sequence[Segment], language: str
) -> tuple[Segment, ...]:
    """A time belongs to the segment in which it starts. A boundary inside it does not cut it."""
    domain = domain_of(language)
    if domain is None:
        return tuple(segments)
    numbers = kept_words(words, (0, len(words)), domain)
    times = find_times([fold(words[index].word) for index in numbers], domain)
    for time in times:
        time["span"] = [numbers[time["span"][0]], numbers[time["span"][1] - 1] + 1]
    marked = []
    for segment in segments:
        own = tuple(time for time in times if time["span"][0] in range(*segment.span))
        seen = outline(words, kept_words(words, segment.span, domain), own, segment.mood)
        rules = (rule for rule in domain["act"] if all(matches(one, seen) for one in rule["if"]))
        marked.append(
            replace(segment, scheduling_act=next((one["is"] for one in rules), None), times=own)
        )
    return tuple(marked)
