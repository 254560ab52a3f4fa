"""The best whole analyses of a lattice, each with its exact number of word errors.

Word errors do not add up over clauses. `RivalClause.wrong_words` is a bound that counts an error
again in the next clause, and so teaches that few clauses are good. Where only the words are judged,
the clauses are therefore unfolded into a tree of whole analyses, and the errors put on its leaves.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from speechdata.lattice import Lattice
from speechdata.turn import Word, fold
from speechdata.weights import Weights
from training.end_to_end.rival_clauses import RivalClause
from training.evaluation.metrics import align

# So many word sequences are kept at each position, each in its best few divisions into clauses.
_MOST_SEQUENCES, _MOST_DIVISIONS = 50, 2


class _Analysis(NamedTuple):
    """The beginning of an analysis, as a linked list from its last clause back."""

    score: float
    clause: RivalClause | None = None
    before: "_Analysis | None" = None


_ByWords = dict[tuple[str, ...], list[_Analysis]]


def unfolded(
    lattice: Lattice, clauses: Sequence[RivalClause], spoken: Sequence[Word], weights: Weights
) -> list[RivalClause]:
    """Copies of some clauses, sorted by source, between new positions. Each path is an analysis.

    No boundary counts as wrong in them.

    Args:
        clauses: Sorted by source. Each lies on a path from the start to the end.
        weights: They rank the analyses.
    """
    reaching: dict[int, _ByWords] = defaultdict(lambda: defaultdict(list))
    kept: dict[int, _ByWords] = {0: {(): [_Analysis(0.0)]}}
    for clause in clauses:
        if clause.source not in kept:
            kept[clause.source] = _best(reaching[clause.source])
        words = tuple(fold(lattice.arcs[index].word or "") for index in clause.arcs)
        score = _score(lattice, clause, weights)
        for earlier, analyses in kept[clause.source].items():
            longer = (_Analysis(before.score + score, clause, before) for before in analyses)
            reaching[clause.target][earlier + words] += longer

    copies: list[RivalClause] = []
    positions: dict[int, int] = {}
    numbers = count(1)

    def position_after(analysis: _Analysis | None) -> int:
        if analysis is None or analysis.clause is None:
            return 0
        if id(analysis) not in positions:
            source = position_after(analysis.before)
            target = positions[id(analysis)] = next(numbers)
            copies.append(analysis.clause._replace(source=source, target=target, wrong_words=0))
        return positions[id(analysis)]

    reference = [fold(word.word) for word in spoken]
    leaves = [
        last._replace(source=position_after(before), wrong_words=errors)
        for words, analyses in _best(reaching[max(reaching)]).items()
        for errors in [align(reference, list(words))[0]]
        for _, last, before in analyses
        if last is not None
    ]
    final = next(numbers)
    copies += [leaf._replace(target=final) for leaf in leaves]
    copies.sort(key=lambda clause: clause.source)
    return [clause._replace(wrong_boundaries=0) for clause in copies]


def _best(by_words: _ByWords) -> _ByWords:
    ranked = (
        (words, heapq.nlargest(_MOST_DIVISIONS, analyses, key=lambda analysis: analysis.score))
        for words, analyses in by_words.items()
    )
    return dict(heapq.nlargest(_MOST_SEQUENCES, ranked, key=lambda pair: pair[1][0].score))


def _score(lattice: Lattice, clause: RivalClause, weights: Weights) -> float:
    """A clause's score without its cues, whose weights are still to be learnt."""
    *inner, last = arcs = [lattice.arcs[index] for index in clause.arcs]
    choices = [1 - (arc.boundary or 0.0) for arc in inner]
    choices.append(1.0 if last.target == lattice.final else last.boundary or 0.0)
    log_probability = clause.other_log_probability + sum(score for _, score in clause.rules)
    of_tree = weights.grammar * log_probability - weights.fragment_penalty * clause.pieces
    return sum(map(weights.word_score, arcs)) + sum(map(weights.prosodic_score, choices)) + of_tree
