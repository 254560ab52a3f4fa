"""Transfer from German to English, deep or flat (Görz et al., section 5.1)."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from parsing.scheduling.acts import kept_words, matches, outline
from parsing.scheduling.deep import Transfer
from parsing.scheduling.domain import Domain, domain_of
from parsing.scheduling.english import time_phrase
from parsing.scheduling.relations import UntranslatableError
from parsing.scheduling.times import Time
from speechdata.result import ScoredWord, Segment
from speechdata.turn import fold

LANGUAGE = "de"
_LONGEST_PHRASE = 9
_JOINERS = {"": ", ", "oder": " or ", "und": " and "}


def translate(words: Sequence[ScoredWord], segments: Sequence[Segment]) -> tuple[Segment, ...]:
    """The segments, each with its translation and its path if it has one."""
    lexicon, domain = domain_of(LANGUAGE, "transfer"), domain_of(LANGUAGE)
    assert lexicon is not None and domain is not None
    texts = [fold(word.word) for word in words]

    def translated(unit: list[Segment]) -> list[Segment]:
        first, *others = unit
        whole = first
        if others:
            times = tuple(time for one in unit for time in one.times)
            whole = replace(unit[-1], span=(first.span[0], unit[-1].span[1]), mrs=None, times=times)
        clause = _Clause(words, texts, kept_words(words, whole.span, domain), whole, lexicon)
        english, path = clause.translate()
        first = replace(first, scheduling_act=clause.act, translation=english, transfer=path)
        return [first, *(replace(one, translation=english and "", transfer=path) for one in others)]

    found = [one for unit in _units(segments) for one in translated(unit)]
    # Neighbours that fail may be one clause that was cut by mistake.
    runs = (list(run) for _, run in groupby(found, key=lambda one: one.transfer is None))
    found = [
        one
        for run in runs
        for one in (translated(run) if run[0].transfer is None and len(run) in (2, 3) else run)
    ]
    done: list[Segment] = []
    sentence: list[Segment] = []
    is_unsafe = False
    for segment in found:
        sentence.append(segment)
        own = texts[slice(*segment.span)]
        # A negation that is not translated may bear on the clauses beside it.
        is_unsafe |= segment.transfer is None and matches(lexicon["negation"], " ".join(own))
        if segment.mood != "continuation" or segment is found[-1]:
            done += [
                replace(one, translation=None, transfer=None) if is_unsafe else one
                for one in sentence
            ]
            sentence, is_unsafe = [], False
    return tuple(done)


def _units(segments: Sequence[Segment]) -> list[list[Segment]]:
    """Segments that a time runs across are translated as one, on the first of them."""
    units: list[list[Segment]] = []
    reach = 0
    for segment in segments:
        if reach <= segment.span[0]:
            units.append([])
        units[-1].append(segment)
        reach = max([reach, *(time["span"][1] for time in segment.times)])
    return units


class _Clause:
    def __init__(
        self,
        words: Sequence[ScoredWord],
        texts: list[str],
        numbers: list[int],
        segment: Segment,
        lexicon: Domain,
    ) -> None:
        self._words = words
        self._texts = texts
        self._numbers = numbers
        self._segment = segment
        self._lexicon = lexicon
        self._times: Sequence[Time] = segment.times
        self.act = segment.scheduling_act

    def translate(self) -> tuple[str | None, str | None]:
        opening, closing = self._set_phrases()
        is_question = self._segment.mood == "question"
        core, path = "", "flat"
        if self._numbers:
            found = None
            if self._segment.mrs is not None:
                with suppress(UntranslatableError):
                    transfer = Transfer(
                        self._segment.mrs, self._texts, self._numbers, self._times, self._lexicon
                    )
                    found, path = transfer.clause(is_question), "deep"
            found = found or self._times_alone(is_question) or self._flat()
            if found is None:
                return None, None
            core, is_question = found
        elif not opening + closing:
            return None, None
        text = ", ".join(filter(None, [*opening, core, *closing]))
        text = re.sub(r"\b(and|but|or|so|then),", r"\1", text)
        text += "" if text.endswith("?") else "?" if is_question and core else "."
        return text[0].upper() + text[1:], path

    def _set_phrases(self) -> tuple[list[str], list[str]]:
        """Take greetings and the like off both ends."""
        opening: list[str] = []
        closing: list[str] = []
        for table, found, is_start in (("phrases", opening, True), ("tags", closing, False)):
            size = _LONGEST_PHRASE
            while size := min(size, len(self._numbers)):
                part = slice(size) if is_start else slice(-size, None)
                said = [self._texts[index] for index in self._numbers[part]]
                english = self._lexicon[table].get(" ".join(said))
                if size == 2 and said[0] in self._lexicon["titles"] and is_start:
                    english = f"{self._lexicon['titles'][said[0]]} {said[1].capitalize()}"
                is_whole = size == len(self._numbers)
                if english is None or (
                    is_start and not is_whole and self._starts_clause(said, size)
                ):
                    size -= 1
                    continue
                found.insert(len(found) if is_start else 0, english)
                del self._numbers[part]
                size = _LONGEST_PHRASE
        return opening, closing

    def _starts_clause(self, said: list[str], size: int) -> bool:
        """As "natürlich" does before a verb, and "das passt" before "mir nicht"."""
        following = self._texts[self._numbers[size]]
        if said[-1] in self._lexicon["sentence_adverbs"] and following in self._lexicon["finite"]:
            return True
        is_clause = len(said) > 1 and not self._lexicon["finite"].keys().isdisjoint(said)
        return following in self._lexicon["clause_words"] and (is_clause or following == "nicht")

    def _times_alone(self, is_question: bool) -> tuple[str, bool] | None:
        starts = {time["span"][0]: time for time in self._times}
        covered = {index for time in self._times for index in range(*time["span"])}
        parts: list[str | None] = []
        for index in self._numbers:
            if index in starts:
                if parts and parts[-1] and index - 1 in covered:
                    parts[-1] += ","
                parts.append(time_phrase(starts[index]))
            elif index not in covered:
                parts.append(self._lexicon["beside_times"].get(self._texts[index]))
        return (
            (" ".join(filter(None, parts)), is_question) if starts and None not in parts else None
        )

    def _flat(self) -> tuple[str, bool] | None:
        """The most focused word that has a fitting rule selects the act and its template."""
        lexicon, numbers = self._lexicon, self._numbers
        seen = outline(self._words, numbers, self._times, self._segment.mood)
        is_negated = matches(lexicon["negation"], seen)
        if matches(lexicon["unsafe"], seen) or (times := self._joined_times(seen)) is None:
            return None
        for index in sorted(numbers, key=lambda index: -(self._words[index].focus or 0)):
            for rule in lexicon["flat"]:
                has_place = "{" in rule["english"]
                fits = rule.get("negated", False) == is_negated and (has_place or not times[0])
                if (
                    fits
                    and matches(rule["focus"], self._texts[index])
                    and all(matches(one, seen) for one in rule["if"])
                ):
                    text = " ".join(
                        rule["english"]
                        .format(when=times[0], time=times[1], by=times[0].replace("until", "by"))
                        .split()
                    )
                    self.act = rule["act"]
                    return text.rstrip(" ?"), text.endswith("?")
        return None

    def _joined_times(self, seen: str) -> tuple[str, str] | None:
        """With and without the first preposition. None if the times may not belong together."""
        between = [one.strip() for one in re.split(r"\bTIME\b", seen)[1:-1]]
        times = list(self._times)
        if any(one not in _JOINERS for one in between):
            # A day in one place and an hour in another are still one time.
            if len(times) > 2 or ("hour" in times[0]) == ("hour" in times[1]):
                return None
            between = [""]
        joiners = ["", *(_JOINERS[one] for one in between)]
        phrases = [
            [
                time_phrase(time, is_bare=is_bare and not rank)
                for rank, time in enumerate(self._times)
            ]
            for is_bare in (False, True)
        ]
        when, bare = ("".join(a + b for a, b in zip(joiners, own, strict=False)) for own in phrases)
        return when, bare.removeprefix("for ")
