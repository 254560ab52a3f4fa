"""Corrections that the words alone give away, found by rule: "on monday, i mean tuesday".

Meetings have few of these, so the span model learns few, and German has no labels at all. The rules
rest on the fact that a repair mirrors its reparandum: it goes back to the same word, or starts with
a word of the same kind. An editing term alone proves nothing, as most "i mean" start a new thought.
"""

import re
from collections.abc import Callable, Iterator, Sequence

from prosody.scores import LEAST_PROBABILITY, Scores
from prosody.text.function_words import FUNCTION_WORDS
from speechdata.corrections import (
    Correction,
    Signal,
    is_number,
    repair_onsets,
    signal_of,
)
from speechdata.turn import Word, fold

_LONGEST, _LONGEST_PHRASE = 6, 4
# Two words are alike if no more than this share of the vocabulary lies between them.
_NEIGHBOURHOOD = 0.005
_LIKELY = 0.5
# A denial often starts a sentence, so only words that are much alike make it an editing term.
_LEAST_FIT = {"denial": 0.5}
# With no model of reparanda, these are the votes on the grammar's guesses. See `bridging.Vote`.
_NO_OPINION, _FLUENT = 1 / 3, 0.01
# After these, "sorry" or "nein" is what is said or felt, and "i mean" explains a word.
_QUOTING = re.compile(r"says?|said|saying|feel|felt|very|so|sage?n?|sagte?n?|mit|um")
_COMPLEMENTS_OF_SORRY = ("to", "for", "about", "that")
# "No" before one of these is no determiner, as it is in "milk, no sugar".
_NO_NOUN = re.compile(
    r"\w+day|tomorrow|tonight|(jan|febr)uary|march|april|may|june|july|august|\w+(em|o)ber"
    r"|left|right|up|down|north|south|east|west|before|after"
)

# From two words to the share of the vocabulary that lies between them.
Distance = Callable[[str, str], float]


def add_plain_corrections(
    scores: Scores, tokens: Sequence[Word], language: str, distance: Distance
) -> None:
    """Add their reparanda to the scores of a chain, and keep each correction in one clause."""
    if language not in FUNCTION_WORDS:
        return
    finder = _Finder(scores, tokens, language, distance)
    found = list(finder.announced())
    flags = list(map(scores.is_reparandum, range(len(tokens))))
    if scores.reparandum is None:
        found += finder.repetitions()
        scores.reparandum = list(map(finder.prior, range(len(tokens))))
    for correction in found:
        for index in correction.reparandum:
            flags[index], scores.reparandum[index] = True, 1.0
        _keep_whole(scores, correction)
    scores.taken_back = flags


def _keep_whole(scores: Scores, correction: Correction) -> None:
    """Commas set the editing term off. A question that seemed to end before it ends later."""
    last, onset = correction.reparandum[-1], correction.repair.start
    if scores.question and scores.stop and scores.stop[last] >= _LIKELY:
        later = range(onset, len(scores.stop))
        end = next((index for index in later if scores.stop[index] >= _LIKELY), later[-1])
        scores.question[end] = max(scores.question[end], scores.question[last])
    for index in range(correction.reparandum.start, onset):
        for probabilities in filter(None, (scores.boundary, scores.stop)):
            probabilities[index] = LEAST_PROBABILITY
    if scores.comma:
        scores.comma[last] = scores.comma[onset - 1] = 1 - 2 * LEAST_PROBABILITY


class _Finder:
    def __init__(
        self, scores: Scores, tokens: Sequence[Word], language: str, distance: Distance
    ) -> None:
        self._scores = scores
        self._tokens = tokens
        self._words = [fold(token.word) for token in tokens]
        self._language = language
        self._known = FUNCTION_WORDS[language]
        self._distance = distance
        # A model of reparanda knows repetitions and filled pauses better than a rule does.
        self._has_model = scores.reparandum is not None
        self._onsets = repair_onsets(self._words, language)

    def announced(self) -> Iterator[Correction]:
        """The corrections that have an editing term."""
        done = 0
        for stop, onset in enumerate(self._onsets, 1):
            if stop <= done or onset in (stop, len(self._words)):
                continue
            done = onset
            term = range(stop, onset)
            signal = signal_of(self._words[stop:onset], self._language)
            if signal is None or (signal == "pause" and self._has_model):
                continue
            starts = range(stop - 1, max(stop - _LONGEST, 0) - 1, -1)
            fits = {start: self._fit(start, term, signal) for start in starts}
            start = max(fits, key=fits.__getitem__)
            if fits[start] > _LEAST_FIT.get(signal, 0) and not self._is_meant(start, term, signal):
                repair = range(onset, min(onset + stop - start, len(self._words)))
                yield Correction(range(start, stop), term, repair)

    def repetitions(self) -> Iterator[Correction]:
        """Words that are said again at once, where grammar cannot be the reason."""
        words, known = self._words, self._known
        for stop, onset in enumerate(self._onsets, 1):
            if stop < onset and signal_of(words[stop:onset], self._language) != "pause":
                continue
            for start in range(max(stop - _LONGEST_PHRASE, 0), stop):
                repair = range(onset, onset + stop - start)
                if words[start:stop] != words[repair.start : repair.stop]:
                    continue
                is_short = stop - start == 1 and stop == onset
                is_slip = words[start] in known.unfinished if is_short else known.has(words[start])
                if is_slip and self._is_one_stretch(start, range(stop, onset)):
                    yield Correction(range(start, stop), range(stop, onset), repair)
                    break

    def prior(self, index: int) -> float:
        """How likely a word is to be taken back, should the grammar stumble over it.

        Function words often stand side by side ("außer am", "die der"). So do verbs at the end of a
        clause ("addiert wird") and those of two clauses ("wer fragt, bekommt"). That the grammar
        lacks such a phrase makes it no slip.
        """
        words, known = self._words, self._known
        if index + 1 == len(words):
            return _FLUENT
        word, following = words[index : index + 2]
        if word in known.unfinished:
            return _NO_OPINION if known.has(following) else _FLUENT
        is_second = index > 0 and words[index - 1] in known.subjects
        has_mark = self._has_mark(index) or self._has_mark(index + 1)
        is_verb = word in known.auxiliaries or not known.has(word)
        may_be_slip = is_second and is_verb and not has_mark and word != following
        return _NO_OPINION if may_be_slip else _FLUENT

    def _has_mark(self, index: int) -> bool:
        marks = filter(None, (self._scores.comma, self._scores.stop))
        return self._ends_clause(index) or sum(mark[index] for mark in marks) >= _LIKELY

    def _fit(self, start: int, term: range, signal: Signal) -> float:
        """How well the repair mirrors a reparandum from `start`: 0 if not at all."""
        if not self._is_one_stretch(start, term):
            return 0.0
        pairs = list(
            zip(range(start, term.start), range(term.stop, len(self._words)), strict=False)
        )
        changed = [(old, new) for old, new in pairs if self._words[old] != self._words[new]]
        same = len(pairs) - len(changed)
        is_whole = len(pairs) == term.start - start
        if is_whole and not changed:
            # "Es ist, ich meine, es ist spät" starts again. "Montag, ich meine Montag" insists.
            is_restart = self._known.has(self._words[start]) and same > 1
            return same if is_restart and not self._has_model else 0.0
        # Around a filled pause, two words alone are more often a list: "red, uh, blue and green".
        if signal == "pause" and (pairs[0] in changed or not self._is_last_in_list(pairs[-1][1])):
            return 0.0
        if is_whole and len(changed) <= same + 1:
            likenesses = [self._likeness(old, new, start) for old, new in changed]
            if all(likenesses):
                return same + min(likenesses)
        if signal != "pause" and self._is_replaced_phrase(start, term, signal):
            return 1.0
        return 0.0

    def _is_one_stretch(self, start: int, term: range) -> bool:
        """Whether one speaker says it all, and no clause ends inside the reparandum."""
        speakers = {token.speaker for token in self._tokens[start : term.stop + 1]}
        return len(speakers) == 1 and not any(map(self._ends_clause, range(start, term.start - 1)))

    def _likeness(self, old: int, new: int, start: int) -> float:
        """From 0 if one word cannot replace the other, to 1. The reparandum begins at `start`."""
        known, pair = self._known, (self._words[old], self._words[new])
        if all(map(is_number, pair)):
            return 1.0
        if any(map(known.has, pair)):
            classes = [known.objects, known.possessives]
            if old == start and self._starts_clause(old):
                classes.append(known.subjects)
            if old + 1 < len(self._words) and self._onsets[old] == old + 1:
                # With more words after them, neither is a pronoun or a stranded preposition.
                classes += [known.determiners, frozenset(known.prepositions)]
            return float(any(words.issuperset(pair) for words in classes))
        closeness = 1 - self._distance(*pair) / _NEIGHBOURHOOD
        if closeness > 0:
            return max(closeness, 0.2)
        # Names, and German nouns.
        spellings = self._scores.spellings
        return 0.1 if spellings and spellings[old].istitle() and spellings[new].istitle() else 0.0

    def _is_replaced_phrase(self, start: int, term: range, signal: Signal) -> bool:
        """Whether both are phrases that start alike: "in the hall, I mean, in my old room"."""
        known, words, onset = self._known, self._words, term.stop
        length = term.start - start
        is_prepositional = words[start] in known.prepositions and (
            known.prepositions[words[start]] == known.prepositions.get(words[onset])
        )
        openers = known.determiners | known.possessives
        is_nominal = {words[start], words[onset]} <= openers and length < _LONGEST_PHRASE
        if not (is_prepositional or is_nominal) or not 1 < length <= _LONGEST_PHRASE:
            return False
        inner = words[start + 1 : term.start]
        if known.has(inner[-1]) or any(known.has(one) and one not in openers for one in inner):
            return False
        if words[onset - 1] == "sorry" and words[onset] in _COMPLEMENTS_OF_SORRY:
            return False
        # The repair must be a phrase too, and not the start of a new clause. So it ends soon.
        longest = length + 1 + (is_prepositional and signal == "explicit")
        for index in range(onset + 1, min(onset + longest, len(words))):
            if known.shows_clause(words[index]):
                return False
            if self._ends_clause(index):
                return True
        return False

    def _is_meant(self, start: int, term: range, signal: Signal) -> bool:
        """Whether the editing term has its literal sense, and corrects nothing."""
        words, scores, last = self._words, self._scores, term.start - 1
        if _QUOTING.fullmatch(words[last]) or (start and words[start - 1] in ("say", "sage")):
            return True
        if start and words[start - 1] in ("by", "mit") and self._starts_clause(start - 1):
            return True  # "By soon I mean tomorrow."
        if signal == "explicit":
            return False
        if words[last] in self._known.auxiliaries:
            return True  # "The answer is no."
        if signal == "denial":
            is_asked = scores.question is not None and scores.question[last] >= _LIKELY
            if is_asked and self._ends_clause(last):
                return True  # "Is it Monday? No, Tuesday."
            following = words[term.stop]
            is_noun = not (self._known.has(following) or _NO_NOUN.fullmatch(following))
            if words[term.stop - 1] == "no" and is_noun and not is_number(following):
                return True
        # "Not on Monday, sorry. Tuesday is better."
        after = term.stop + term.start - start
        is_subject = self._starts_clause(start) or self._starts_clause(start - 1)
        return not is_subject and any(map(self._known.shows_clause, words[after : after + 1]))

    def _is_last_in_list(self, index: int) -> bool:
        return self._known.links.isdisjoint(self._words[index + 1 : index + 2])

    def _ends_clause(self, index: int) -> bool:
        boundary = self._scores.boundary
        return index + 1 == len(self._words) or bool(boundary and boundary[index] >= _LIKELY)

    def _starts_clause(self, index: int) -> bool:
        if index <= 0:
            return True
        return self._words[index - 1] in self._known.links or self._ends_clause(index - 1)
