"""An n-gram of the categories that a tree gives its words. It is not from the papers.

A rule's probability does not depend on its neighbours, and a word trigram of little text has seen
few sequences. The tree says which category each word has, so these counts generalise better:

    sequence  P(a category | the two before) / P(that category)
    before    P(a word | its category, and the one before) / P(that word | its category)
    after     The same with the category after it

Like the parts of `head_words.py`, each is a ratio and a clause cue.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from parsing.formalism.grammar import Counts
from parsing.formalism.lexicon import Entry
from parsing.glr.forest import Derivation
from parsing.robust.head_words import REMEMBERED, UNSEEN, smoothed
from speechdata.turn import fold

# The category beyond either end of a clause.
_EDGE = "#"


class Window(NamedTuple):
    """A word and the categories around it. The end of a clause has one too, with no word."""

    second_before: str
    before: str
    category: str
    word: str | None
    after: str


class CategoryScores(NamedTuple):
    """The logarithms of the three parts, summed over a clause."""

    sequence: float
    before: float
    after: float


def windows_of(phrases: Sequence[Derivation]) -> Iterator[Window]:
    """Those of a clause, given its largest subtrees from left to right."""
    words: list[str | None] = []
    categories = [_EDGE, _EDGE]
    pending = list(reversed(phrases))
    while pending:
        tree = pending.pop()
        if isinstance(origin := tree.family[0], Entry):
            words.append(fold(tree.token.text))
            categories.append(origin.symbol)
        else:
            pending += [part for part in (tree.rest, tree.first) if part is not None]
    categories += [_EDGE, _EDGE]
    for index, word in enumerate([*words, None]):
        second_before, before, category, after = categories[index : index + 4]
        yield Window(second_before, before, category, word, after)


def count_windows(windows: Iterable[Window]) -> Counts:
    """The table that `CategoryModel` reads: for each context, the count of each outcome."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for window in windows:
        for context in _contexts_of_category(window):
            counts[context][window.category] += 1
        if window.word is not None:
            for context in _contexts_of_word(window):
                counts[context][window.word] += 1
    return {context: dict(outcomes) for context, outcomes in counts.items()}


class CategoryModel:
    """Scores clauses by a table of counts. With an empty table, all scores are 0."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts
        self._score = lru_cache(REMEMBERED)(self._score_window)

    def score(self, windows: Iterable[Window]) -> CategoryScores:
        """The sums over the windows of a clause."""
        return CategoryScores(*map(sum, zip(*map(self._score, windows), strict=True)))

    def _score_window(self, window: Window) -> tuple[float, float, float]:
        category, word = window.category, window.word
        anywhere, after_one, after_two = map(self._counts.get, _contexts_of_category(window))
        plain = smoothed(anywhere, category, UNSEEN)
        sequence = smoothed(after_two, category, smoothed(after_one, category, plain)) / plain
        if word is None:
            return math.log(sequence), 0.0, 0.0
        alone, *beside = map(self._counts.get, _contexts_of_word(window))
        plain = smoothed(alone, word, UNSEEN)
        before, after = (math.log(smoothed(counts, word, plain) / plain) for counts in beside)
        return math.log(sequence), before, after


# Trained files hold the names of the contexts. "_" is the place of a category, and "[N]" of a word.
def _contexts_of_category(window: Window) -> tuple[str, str, str]:
    return "_", f"{window.before} _", f"{window.second_before} {window.before} _"


def _contexts_of_word(window: Window) -> tuple[str, str, str]:
    place = f"[{window.category}]"
    return place, f"{window.before} {place}", f"{place} {window.after}"
