"""The rival ways to cut a turn into clauses, and the probability of each clause.

Each *candidate* is a span of the joint forest with the score of its best tree, and a path of
candidates is an analysis of the turn. Let an analysis be as likely as exp(score). This is a
semi-Markov conditional random field. The inside-outside algorithm, which over a sequence of clauses
is forward-backward, then gives each candidate's posterior probability. The probability of a
boundary is the sum over the candidates that end there.

A clause counts with its best tree alone. Summing over its trees would favour a clause for being
ambiguous.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from parsing.glr.forest import Derivation


class Candidate(NamedTuple):
    """A clause between two positions of the search graph.

    Attributes:
        score: That of the tree, plus the weighted cues.
        tree: The best of the clause's node.
        cues: See `clause_cues.py`.
    """

    source: int
    target: int
    score: float
    tree: Derivation
    cues: Mapping[str, float]


def posteriors(candidates: Sequence[Candidate], final: int) -> list[float]:
    """The probability of each candidate. They are sorted by source, and some path ends at `final`.

    >>> whole, halves = Candidate(0, 2, math.log(3), None, {}), [(0, 1), (1, 2)]
    >>> rivals = [whole, *(Candidate(*span, 0.0, None, {}) for span in halves)]
    >>> [round(probability, 2) for probability in posteriors(rivals, 2)]
    [0.75, 0.25, 0.25]
    """
    inside, outside = {0: 0.0}, {final: 0.0}
    for source, target, score, _, _ in candidates:
        if source in inside:
            inside[target] = log_sum(inside.get(target), inside[source] + score)
    for source, target, score, _, _ in reversed(candidates):
        if target in outside:
            outside[source] = log_sum(outside.get(source), score + outside[target])
    return [
        math.exp(min(0.0, inside[source] + score + outside[target] - inside[final]))
        if source in inside and target in outside
        else 0.0
        for source, target, score, _, _ in candidates
    ]


def log_sum(total: float | None, term: float) -> float:
    """The logarithm of the sum of two numbers, given theirs. None stands for an empty sum."""
    if total is None:
        return term
    return max(total, term) + math.log1p(math.exp(-abs(total - term)))
