"""The dialogue acts of appointment scheduling, by rules over a clause's words, times and mood."""

import re
from collections.abc import Sequence
from dataclasses import replace

from parsing.scheduling.domain import Domain, domain_of
from parsing.scheduling.times import Time, find_times
from speechdata.result import ScoredWord, Segment
from speechdata.turn import fold


def kept_words(words: Sequence[ScoredWord], segment: Segment, domain: Domain) -> list[int]:
    """The numbers of a segment's words, without reparanda and filled pauses."""
    own = (index for index in range(*segment.span) if not words[index].reparandum)
    return [index for index in own if fold(words[index].word) not in domain["fillers"]]


def outline(words: Sequence[str], times: Sequence[Time], mood: str) -> str:
    """What rules see: the words with TIME for each time, and a question mark after a question."""
    tokens = list(words)
    for time in reversed(times):
        tokens[slice(*time["span"])] = ["TIME"]
    return " ".join(tokens) + " ?" * (mood == "question")


def matches(pattern: str, text: str) -> bool:
    """A regular expression that starts and ends at the edges of words. Line breaks are ignored."""
    whole = re.sub(r"\s*\n\s*", "", pattern)
    return re.search(rf"(?<!\S)(?:{whole})(?!\S)", text) is not None


def with_scheduling(words: Sequence[ScoredWord], segment: Segment, language: str) -> Segment:
    domain = domain_of(language)
    if domain is None:
        return segment
    numbers = kept_words(words, segment, domain)
    texts = [fold(words[index].word) for index in numbers]
    times = find_times(texts, domain)
    seen = outline(texts, times, segment.mood)
    rules = (rule for rule in domain["act"] if all(matches(one, seen) for one in rule["if"]))
    for time in times:
        time["span"] = [numbers[time["span"][0]], numbers[time["span"][1] - 1] + 1]
    return replace(
        segment, scheduling_act=next((one["is"] for one in rules), None), times=tuple(times)
    )
