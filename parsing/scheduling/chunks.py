"""Group a turn's words into chunks, each of which transfer parses as one word.

A date, a name or a fixed expression has no structure that matters to the translation. As one word
it cannot be cut in two or taken apart by a wrong reading, and the chart stays small.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Literal, NamedTuple

from parsing.formalism.lexicon import Lexicon
from parsing.scheduling.dictionary import dictionary
from parsing.scheduling.domain import TimeWords
from parsing.scheduling.english_times import time_phrase
from parsing.scheduling.numbers import number_at
from parsing.scheduling.times import Time
from speechdata.recognition.pronunciation import listed_phones
from speechdata.result import ScoredWord
from speechdata.turn import fold

Kind = Literal["word", "TIME", "time preposition", "NAME", "NUMBER"]

_LONGEST_EXPRESSION = 5
_JOINERS = {"oder": "or", "und": "and"}
_PHONE_NUMBER = re.compile(r"\d+(-\d+)+")
# Beside a name, an unknown word is a name too, unless it is spelt as only German is.
_GERMAN_SPELLING = re.compile(
    r"[äöüß]|sch|^ge|^ver|(ung|keit|heit|lich|ig|en|ern|iert|te|et)e?[nrs]?$"
)
# No German word is spelt like this.
_FOREIGN = re.compile(r"[aioxy]$|^[^aeiouäöü]+$|xl$|^mc")
_INDEFINITE_ARTICLES = ("ein", "eine", "einen", "einem", "einer")


class Chunk(NamedTuple):
    """One or more words.

    Attributes:
        kind: A time that has a preposition is two chunks: an empty "time preposition", and itself.
            Nor have the verb of "geht's" and the "und" that a comma stands for any positions.
        german: Its words, in lower case.
        positions: Their numbers in the turn.
        english: That of a name, a number or a bare time, or of a word that the focus has decided.
        adverbial: The English of a time with its preposition.
    """

    kind: Kind
    german: str
    positions: Sequence[int]
    english: str = ""
    adverbial: str = ""


@cache
def fixed_words() -> frozenset[str]:
    """The German words and expressions that the verbs' frames ask for."""
    frames = (frame for frames in dictionary().verbs.values() for frame in frames)
    return frozenset(word for frame in frames for word in frame.fixed_words)


@cache
def _listed() -> frozenset[str]:
    """What the dictionary lists as it is said, be it one word or several."""
    known = dictionary()
    return fixed_words().union(
        *(known.adjectives, known.degrees, known.particles, known.adverbs_after_not),
        *(known.opening_adverbs, known.middle_adverbs, known.closing_adverbs),
        *(known.pronouns, known.determiners, known.question_words, known.prepositions),
        *(known.conjunctions, known.subordinators),
    )


@cache
def _words_of_phrases() -> frozenset[str]:
    known = dictionary()
    phrases = (*known.set_phrases, *known.openers, *_listed())
    return frozenset(word for phrase in phrases for word in phrase.split())


class Chunker:
    """Finds the chunks of one turn, from left to right.

    Args:
        words: The turn's words.
        times: Its dates and times.
        foci: The numbers of the words that are in focus.
        time_words: Those of German.
        lexicon: The grammar's. A word that it lists is no name.
    """

    def __init__(
        self,
        words: Sequence[ScoredWord],
        times: Sequence[Time],
        foci: set[int],
        time_words: TimeWords,
        lexicon: Lexicon,
    ) -> None:
        self._words = words
        self._texts = [fold(word.word) for word in words]
        self._time_at: Mapping[int, Time] = {time["span"][0]: time for time in times}
        self._foci = foci
        self._time_words = time_words
        self._lexicon = lexicon
        self._known = dictionary()

    def chunks(self, positions: Sequence[int]) -> list[Chunk]:
        """The chunks of some of the turn's words."""
        chunks: list[Chunk] = []
        rest = list(positions)
        while rest:
            before = chunks[-1].german if chunks else ""
            found = (
                self._times(rest)
                or self._with_clitic(rest[0])
                or [self._by_focus(rest) or self._name(rest, before) or self._expression(rest)]
            )
            chunks += found
            rest = rest[len(found[-1].positions) :]
            if self._is_in_list(found[-1], rest):
                chunks.append(Chunk("word", "und", [], ","))
        return chunks

    def _chunk(self, kind: Kind, positions: Sequence[int], english: str = "") -> Chunk:
        return Chunk(kind, self._text(positions), positions, english)

    def _text(self, positions: Sequence[int]) -> str:
        return " ".join(self._texts[position] for position in positions)

    def _ends_sentence(self, position: int) -> bool:
        return self._words[position].punctuation in (".", "?")

    def _is_in_list(self, chunk: Chunk, rest: list[int]) -> bool:
        """Whether a comma stands for "und", as in "das jahr, die marke und das modell"."""
        known = self._known
        if self._words[chunk.positions[-1]].punctuation != "," or not known.noun(chunk.german):
            return False
        following = [self._texts[position] for position in rest[:3]]
        following = following[1:] if following and known.determiner(following[0]) else following
        return len(following) > 1 and bool(known.noun(following[0])) and following[1] in _JOINERS

    def _times(self, rest: list[int]) -> list[Chunk]:
        """All the times that follow each other here, as in "montag oder dienstag ab zehn"."""
        start = next((index for index, one in enumerate(rest[:3]) if one in self._time_at), -1)
        before = self._known.before_times.get(self._text(rest[:start])) if start else ""
        if start < 0 or before is None:
            return []
        first = time = self._time_at[rest[start]]
        others = ""
        while True:
            size = sum(position < time["span"][1] for position in rest)
            joiner = _JOINERS.get(self._text(rest[size : size + 1]), "")
            later = rest[size + bool(joiner) :]
            if not later or later[0] not in self._time_at:
                break
            time = self._time_at[later[0]]
            if self._ends_sentence(rest[size - 1]) and not joiner and "hour" not in time:
                break
            separator = f" {joiner} " if joiner else " " if "relation" in time else ", "
            others += separator + time_phrase(time, is_bare=not self._has_preposition(time))

        bare, full = time_phrase(first, is_bare=True) + others, time_phrase(first) + others
        has_preposition = self._has_preposition(first)
        if self._texts[rest[start]].endswith("s") and "part_of_day" in first:
            bare = full  # "vormittags" is an adverb.
        if before:
            bare = full = f"{before} {full if has_preposition else bare}"
        chunk = self._chunk("TIME", rest[:size], bare)._replace(adverbial=full)
        return [Chunk("time preposition", "", []), chunk] if has_preposition else [chunk]

    def _has_preposition(self, time: Time) -> bool:
        return "relation" in time or self._texts[time["span"][0]] in self._time_words.relations

    def _with_clitic(self, position: int) -> list[Chunk]:
        """As "geht's" is "geht es"."""
        text = self._texts[position]
        verb = text.removesuffix("'s")
        if verb == text or all(entry.symbol != "V" for entry in self._lexicon.listed(verb)):
            return []
        return [Chunk("word", verb, []), Chunk("word", "es", [position])]

    def _by_focus(self, rest: list[int]) -> Chunk | None:
        """With the focus on "noch", "noch einen termin" is another one, and on "einen" just one."""
        if rest[0] not in self._foci or len(rest) < 2:
            return None
        first, second = self._texts[rest[0]], self._texts[rest[1]]
        if first == "noch" and second in _INDEFINITE_ARTICLES:
            return Chunk("word", second, rest[:2], "another")
        return Chunk("word", first, rest[:1], "one") if first in _INDEFINITE_ARTICLES else None

    def _expression(self, rest: list[int]) -> Chunk:
        """The longest expression of the dictionary that starts here, or else one word."""
        for size in range(min(_LONGEST_EXPRESSION, len(rest)), 1, -1):
            is_divided = any(map(self._ends_sentence, rest[: size - 1]))
            has_time = any(position in self._time_at for position in rest[:size])
            text = self._text(rest[:size])
            is_listed = text in _listed() or self._known.adjective(text)
            if is_listed and not is_divided and not has_time:
                return self._chunk("word", rest[:size])
        number = number_at([self._texts[rest[0]]], 0, self._time_words)
        if number and not number.is_ordinal and not self._texts[rest[0]].startswith("ein"):
            return self._chunk("NUMBER", rest[:1], str(number.value))
        return self._chunk("word", rest[:1])

    def _name(self, rest: list[int], before: str) -> Chunk | None:
        """A run of names, letters and digits, as in "2015 lexus rx 350" and "herr klein"."""
        texts, known = self._texts, self._known
        has_title = texts[rest[0]] in known.titles and len(rest) > 1
        if has_title and known.determiner(before) is None:
            size = 2
        elif (
            self._is_name(rest[0])
            or (self._is_unknown(rest[0]) and before in known.before_names)
            or (self._may_be_name(rest[0]) and (before == "bei" or _FOREIGN.search(texts[rest[0]])))
        ):
            size = 1
        elif (
            len(rest) > 1
            and self._may_be_name(rest[0])
            and self._is_name(rest[1])
            and texts[rest[1]].isalpha()
        ):
            size = 2
        else:
            return None
        while size < len(rest) and self._goes_on(rest[size - 1], rest[size : size + 2]):
            size += 1
        if size == 1 and known.determiner(before) and texts[rest[0]].endswith(("e", "en")):
            return None  # Many German nouns are surnames too.
        english = " ".join(self._written(texts[position]) for position in rest[:size])
        is_number = all(texts[position].isdigit() for position in rest[:size]) and size == 1
        return self._chunk("NUMBER" if is_number else "NAME", rest[:size], english)

    def _goes_on(self, last: int, following: list[int]) -> bool:
        """Whether the next word belongs to the name that ends in `last`."""
        texts, position = self._texts, following[0]
        is_phone = [bool(_PHONE_NUMBER.fullmatch(texts[word])) for word in (last, position)]
        are_digits = all(texts[word].replace("-", "").isdigit() for word in (last, position))
        # The full stop of "3. 000" is a part of the number.
        is_thousands = are_digits and len(texts[last]) <= 3 and texts[position] == "000"
        if (self._ends_sentence(last) and not is_thousands) or position in self._time_at:
            return False
        if any(is_phone):
            return are_digits
        if texts[position] in self._known.name_parts:
            goes_on = len(following) > 1 and self._may_be_name(following[1])
            return goes_on or self._is_unknown(position) or len(texts[last]) == 1
        return self._may_be_name(position)

    def _is_unknown(self, position: int) -> bool:
        """Whether neither the dictionary nor the grammar has it as a German word."""
        text, known, lexicon = self._texts[position], self._known, self._lexicon
        if position in self._time_at or text in _words_of_phrases() or text in known.titles:
            return False
        symbols = {entry.symbol for entry in lexicon.listed(text)}
        is_in_grammar = lexicon.knows(text) and not symbols & {"ProperName", "Letter"}
        return not (is_in_grammar or known.noun(text) or known.adjective(text))

    def _is_name(self, position: int) -> bool:
        """Whether it has digits, or is in a list of English words, which has the common names."""
        text = self._texts[position]
        parts = [part for part in text.split("-") if part not in self._known.name_parts]
        is_listed = all(map(listed_phones, parts)) or self._lexicon.listed(text)
        return self._is_unknown(position) and bool(is_listed or re.search(r"\d", text))

    def _may_be_name(self, position: int) -> bool:
        is_foreign = not _GERMAN_SPELLING.search(self._texts[position])
        return self._is_name(position) or (self._is_unknown(position) and is_foreign)

    def _written(self, text: str) -> str:
        """A word of a name in English: "3er" is "3 Series", and "c-klasse" is "C-Class"."""
        if text in self._known.titles:
            return self._known.titles[text]
        if model := re.fullmatch(r"(\d+)er", text):
            return f"{model[1]} Series" if len(model[1]) == 1 else model[1]
        text = text.replace("klasse", "class").replace("baujahr", "year")
        if text in ("and", "of", "year"):
            return text
        return "-".join(
            part.capitalize() if re.search("[aeiouyäöü]", part) else part.upper()
            for part in text.split("-")
        )
