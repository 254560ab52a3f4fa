"""Head-dependent preferences: how well the words of a tree suit their places in it.

A trigram sees the two words before. In "the flight that leaves at six is full" the tree says more:
that "flight" is the subject of "full". This is a head-driven language model, and is not from the
papers. A rule's *head* is its first daughter that has no role and is not a spelt-out word, and the
other daughters are its *dependents*. The model has three parts:

    place   P(a dependent's head word | the rule, and which daughter it is) / P(that word)
    head    P(the same | those, and the rule's head word) / P(the same | those alone)
    frame   P(a rule | its mother and its head word) / P(that rule | its mother)

Each is a ratio, since the trigram has already paid for the words. Each is a clause cue, so training
end to end weighs it. `training/grammar/tree_bank.py` does the counting.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from parsing.formalism.grammar import Counts, Rule
from parsing.formalism.lexicon import Entry, is_literal
from parsing.formalism.traces import split
from parsing.glr.forest import Derivation
from parsing.glr.tokens import Token
from speechdata.turn import fold

# The context of all head words, and the head word of an empty phrase.
_ANYWHERE, _EMPTY = "", "*"
# Witten-Bell smoothing: a context leaves this many counts to its back-off for each outcome seen.
_SMOOTHING = 4.0
UNSEEN = 1e-4
REMEMBERED = 100_000
# The shares of known words at which a turn is taken to be unlike the training text, and like it.
_FOREIGN, _FAMILIAR = 0.8, 0.95


class Event(NamedTuple):
    """A choice in a tree, and what it depends on. Trained files hold these strings.

    Attributes:
        outcome: A dependent's head word, or a rule.
        context: The dependent's place, or the rule's mother.
        head: The head word that governs it.
    """

    is_word: bool
    outcome: str
    context: str
    head: str


class HeadScores(NamedTuple):
    """The logarithms of the three parts, summed over a tree."""

    place: float
    head: float
    frame: float


def events_of(phrases: Iterable[Derivation]) -> list[Event]:
    """The events of a clause's largest subtrees. What robust rules have joined counts as two."""
    events: list[Event] = []
    pending = list(phrases)
    while pending:
        phrase = pending.pop()
        origin = phrase.family[0]
        if isinstance(origin, Rule | Entry):
            symbol = origin.mother if isinstance(origin, Rule) else origin.symbol
            events.append(Event(True, _head_word(phrase, events), f"top {symbol}", ""))
        else:
            pending += [part for part in (phrase.first, phrase.rest) if part is not None]
    return events


def _head_word(tree: Derivation, events: list[Event]) -> str:
    """Add the events below a tree's root to a list, and return its head word."""
    origin = tree.family[0]
    if not isinstance(origin, Rule):
        return fold(tree.token.text)
    words = [_head_word(daughter, events) for daughter in tree.daughters()]
    mother, name, head, dependents = _shape(origin)
    word = ("_".join(words) or _EMPTY) if head is None else words[head]
    events.append(Event(False, name, mother, word))
    events += [Event(True, words[index], place, word) for index, place in dependents]
    return word


@lru_cache(REMEMBERED)
def _shape(rule: Rule) -> tuple[str, str, int | None, list[tuple[int, str]]]:
    """A rule's mother and name without features, its head, and the place of each dependent."""
    mother = split(rule.mother).base
    name = " ".join(split(symbol).base for symbol in rule.daughters)
    phrases = [index for index, symbol in enumerate(rule.daughters) if not is_literal(symbol)]
    has_roles = isinstance(rule.meaning, list | tuple)
    heads = [index for index in phrases if not (has_roles and rule.meaning[index])]
    head = next(iter(heads or phrases), None)
    places = [(index, f"{mother} -> {name} @{index + 1}") for index in phrases if index != head]
    return mother, name, head, places


def count_events(events: Iterable[Event]) -> Counts:
    """The table that `HeadModel` reads: for each context, the count of each outcome."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for is_word, outcome, context, head in events:
        counts[context][outcome] += 1
        if head:
            counts[f"{context} | {head}"][outcome] += 1
        if is_word:
            counts[_ANYWHERE][outcome] += 1
    return {context: dict(outcomes) for context, outcomes in counts.items()}


class HeadModel:
    """Scores trees by a table of counts. What it has never seen a context of scores 0.

    >>> meals = [Event(True, "lunch", "object", "eat"), Event(True, "time", "object", "waste")]
    >>> model = HeadModel(count_events(meals * 20))
    >>> [model.score([Event(True, word, "object", "eat")]).head > 0 for word in ("lunch", "time")]
    [True, False]
    """

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self._words = counts.get(_ANYWHERE, {})
        self._total = sum(self._words.values())
        self._score = lru_cache(REMEMBERED)(self._score_event)

    def score(self, events: Iterable[Event]) -> HeadScores:
        """The sums over some events."""
        return HeadScores(*map(sum, zip((0.0, 0.0, 0.0), *map(self._score, events), strict=True)))

    def log_frequency(self, word: str) -> float:
        """The logarithm of a word's share among the head words of the training text."""
        return math.log((self._words.get(fold(word), 0) + 0.5) / (self._total + 1))

    def familiarity(self, path: Iterable[Token]) -> float:
        """From 0 to 1, how much some words are like the training text, by the share that it has.

        Counts from appointment dialogues would only mislead on a novel.
        """
        words = [
            fold(token.text)
            for token in path
            if not token.is_pscb and not all(is_literal(entry.symbol) for entry in token.entries)
        ]
        share = sum(word in self._words for word in words) / max(1, len(words))
        return min(1.0, max(0.0, (share - _FOREIGN) / (_FAMILIAR - _FOREIGN)))

    def _score_event(self, event: Event) -> tuple[float, float, float]:
        is_word, outcome, context, head = event
        plain = self._probability(outcome, _ANYWHERE if is_word else context, UNSEEN)
        placed = self._probability(outcome, context, plain) if is_word else plain
        gain = math.log(self._probability(outcome, f"{context} | {head}", placed) / placed)
        return (math.log(placed / plain), gain, 0.0) if is_word else (0.0, 0.0, gain)

    def _probability(self, outcome: str, context: str, back_off: float) -> float:
        return smoothed(self._counts.get(context), outcome, back_off)


def smoothed(counts: Mapping[str, float] | None, outcome: str, back_off: float) -> float:
    """An outcome's probability by the counts of one context, and its probability without that."""
    if not counts:
        return back_off
    spared = _SMOOTHING * len(counts)
    return (counts.get(outcome, 0) + spared * back_off) / (sum(counts.values()) + spared)
