"""The words with the fewest expected errors (minimum Bayes risk). It is not from the papers.

The best analysis is the likeliest to be right as a whole. But words are judged one by one, and
several rivals that agree on a word may together be likelier than the best analysis that lacks it.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from parsing.robust.clause_lattice import Candidate, log_sum, posteriors
from speechdata.lattice import Arc

# So many word sequences are kept at each position.
_MOST_SEQUENCES = 60
# Less likely clauses could not sway the choice.
_LEAST_POSTERIOR = 1e-4
# A recogniser's scores are too sure of themselves. This factor on all scores was tuned on dev.
_SHARPNESS = 0.7


class _Analyses(NamedTuple):
    """Those with the same words: the log of their summed weights, and the best with its arcs."""

    total: float
    best: float
    arcs: tuple[Arc, ...]


_ByWords = dict[tuple[str | None, ...], _Analyses]


def consensus(candidates: Sequence[Candidate], final: int) -> list[Arc]:
    """Of the likeliest word sequences, the one with the least expected edit distance to them all.

    The candidates are sorted by source, and some path of them ends at `final`.
    """
    # Most turns have no rival words, and need not wait for this import.
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import cdist

    scaled = [candidate._replace(score=_SHARPNESS * candidate.score) for candidate in candidates]
    sequences = _sequences(scaled, final)
    totals = np.array([analyses.total for analyses in sequences.values()])
    distances = cdist(list(sequences), list(sequences), scorer=Levenshtein.distance)
    risks = distances @ np.exp(totals - totals.max())
    return list([*sequences.values()][risks.argmin()].arcs)


def _sequences(candidates: Sequence[Candidate], final: int) -> _ByWords:
    """The likeliest word sequences that reach `final`, the likeliest first."""
    reaching: dict[int, _ByWords] = defaultdict(dict)
    kept: dict[int, _ByWords] = {0: {(): _Analyses(0.0, 0.0, ())}}
    for source, target, score, tree, _ in _pruned(candidates, final):
        if source not in kept:
            kept[source] = _likeliest(reaching.pop(source, {}))
        arcs = tuple(arc for token in tree.tokens() for arc in token.arcs)
        words, found = tuple(arc.word for arc in arcs), reaching[target]
        for earlier, before in kept[source].items():
            longer = _Analyses(before.total + score, before.best + score, before.arcs + arcs)
            found[earlier + words] = _merged(found.get(earlier + words), longer)
    return _likeliest(reaching[final])


def _pruned(candidates: Sequence[Candidate], final: int) -> Iterator[Candidate]:
    """The likely candidates. Each position keeps its likeliest, so that some path is left."""
    rated = list(zip(candidates, posteriors(candidates, final), strict=True))
    most: dict[int, float] = defaultdict(float)
    for candidate, probability in rated:
        most[candidate.source] = max(most[candidate.source], probability)
    for candidate, probability in rated:
        if probability >= min(_LEAST_POSTERIOR, most[candidate.source]):
            yield candidate


def _merged(known: _Analyses | None, new: _Analyses) -> _Analyses:
    if known is None:
        return new
    better = known if known.best >= new.best else new
    return better._replace(total=log_sum(known.total, new.total))


def _likeliest(by_words: _ByWords) -> _ByWords:
    return dict(heapq.nlargest(_MOST_SEQUENCES, by_words.items(), key=lambda pair: pair[1].total))
