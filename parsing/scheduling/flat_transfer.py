"""Flat transfer, for a clause that deep transfer gives up on (Görz et al., section 5.1).

The word with the strongest focus accent selects a dialogue act, and that act's template is filled
with the clause's times. The result keeps the act and the date, and drops the other details. The
paper selects the act by a probabilistic model; here the first template that fits counts.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from parsing.scheduling.acts import TIME, matches, outline
from parsing.scheduling.dictionary import Template, dictionary
from parsing.scheduling.english_times import time_phrase
from parsing.scheduling.generation import EnglishClause
from parsing.scheduling.times import Time
from speechdata.result import ScoredWord
from speechdata.turn import fold

# What may stand between two times that belong together, and its English.
_JOINERS = {"": ", ", "oder": " or ", "und": " and "}


class FlatTranslation(NamedTuple):
    """A filled template, and the dialogue act that it stands for."""

    clause: EnglishClause
    act: str


def flat_transfer(
    words: Sequence[ScoredWord], positions: Sequence[int], times: Sequence[Time], mood: str
) -> FlatTranslation | None:
    """Translate a clause by the template of its most focused word that has a fitting one.

    A template fits only if it loses no negation and no time.

    Args:
        words: All the words of the turn, with their probabilities of focus.
        positions: The numbers of the words to translate.
        times: Their dates and times.
        mood: The clause's.
    """
    lexicon = dictionary()
    text = outline(words, positions, times, mood)
    joiners = _joiners_of_times(text, times)
    if joiners is None or matches(lexicon.unsafe, text):
        return None
    is_negated = matches(lexicon.negation, text)
    for position in sorted(positions, key=lambda position: -(words[position].focus or 0)):
        for template in lexicon.templates:
            loses_times = bool(times) and "{" not in template.english
            if template.is_negated != is_negated or loses_times:
                continue
            is_selected = matches(template.focus, fold(words[position].word))
            if is_selected and all(matches(pattern, text) for pattern in template.patterns):
                return FlatTranslation(_filled(template, times, joiners), template.act)
    return None


def _joiners_of_times(text: str, times: Sequence[Time]) -> list[str] | None:
    """The English between each two times of an outline. None if they may not belong together."""
    if matches(rf"\d\S* (und|oder|bis) {TIME}|{TIME} (und|oder|bis) \d\S*", text):
        return None  # The number is a time too, which would be lost.
    between = [words.strip() for words in re.split(rf"\b{TIME}\b", text)[1:-1]]
    if all(words in _JOINERS for words in between):
        return [_JOINERS[words] for words in between]
    # A day in one place and an hour in another are still one time.
    if len(times) == 2 and ("hour" in times[0]) != ("hour" in times[1]):
        return [_JOINERS[""]]
    return None


def _filled(template: Template, times: Sequence[Time], joiners: list[str]) -> EnglishClause:
    when = bare = ""
    if times:
        first, *others = times
        pairs = zip(joiners, others, strict=True)
        rest = "".join(joiner + time_phrase(time) for joiner, time in pairs)
        when = time_phrase(first) + rest
        bare = time_phrase(first, is_bare=True).removeprefix("for ") + rest
    text = template.english.format(when=when, time=bare, by=when.replace("until", "by"))
    return EnglishClause(" ".join(text.split()).rstrip(" ?"), text.endswith("?"))
