"""The words and boundaries that the tree decoder gets (Kasper et al., 1996, sections 5, 6 and 8).

Words are judged by a beam. The paper measures it from the best score so far. Here it is measured
from the best path through the whole lattice, so it can be far narrower for the same result.

Boundaries are judged by their confidence. A word comes as two tokens, one with a PSCB after it and
one without, which stand for the paper's segment-connecting and segment-internal rules. A token that
prosody speaks against is excluded at first, and reactivated in a later round if no reading is left.
Later rounds widen the beam too, since the grammar may have rejected the words and not a boundary.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from parsing.glr.tokens import Token
from parsing.search.search_graph import SearchGraph
from speechdata.lattices.viterbi import Viterbi
from speechdata.weights import PROBABILITY_FLOOR

# The highest cost of a clause. Each round scales its costs to this.
BEAM = 2.0


class _Round(NamedTuple):
    """What one pass of the decoder admits.

    Attributes:
        beam: How far the score of a clause's words may fall short of the best path's.
        arcs_a_word: The beam is narrowed until it holds no more arcs for each word of that path.
        excluding_odds: The log odds against a token's choice of boundary at which it is excluded.
    """

    beam: float
    arcs_a_word: int
    excluding_odds: float


# The first is narrow, as on long clauses a wide round can spend the whole budget.
_ROUNDS = (_Round(0.5, 1, 2.0), _Round(2.0, 3, 4.0), _Round(4.0, 8, 12.0), _Round(12.0, 24, 1e6))


class Hypothesis(NamedTuple):
    """A token within the beam. Costs are differences from the best path's score, and never below 0.

    Attributes:
        token: The token.
        cost_before: That of the best path through the vertex where the token starts.
        cost: What taking the token adds to that.
    """

    token: Token
    cost_before: float
    cost: float


def all_hypotheses(graph: SearchGraph) -> list[Hypothesis]:
    """Every token at no cost, so that nothing is pruned."""
    return [Hypothesis(token, 0.0, 0.0) for token in graph.tokens]


def rounds_of_hypotheses(graph: SearchGraph) -> Iterator[list[Hypothesis]]:
    """The hypotheses within the beam, once for each round, with fewer and fewer excluded."""
    # The beam must not judge boundaries, so both tokens of an arc get the better one's score.
    arc_scores: dict[int, float] = {}
    for token in graph.tokens:
        arc_scores[id(token.arc)] = max(token.score, arc_scores.get(id(token.arc), -math.inf))
    paths = Viterbi(
        graph.tokens, graph.final, [arc_scores[id(token.arc)] for token in graph.tokens]
    )
    for beam, arcs_a_word, excluding in _ROUNDS:
        # One more, as all the tokens that have no arc count as one.
        near = _within_beam(paths, beam, arcs_a_word * graph.words + 1)
        odds = [_odds_against(hypothesis.token, graph) for hypothesis in near]
        # The odds are scaled to the beam, so that within a clause they add up to an exclusion too.
        yield [
            Hypothesis(token, BEAM * before / beam, BEAM * (cost / beam + against / excluding))
            for (token, before, cost), against in zip(near, odds, strict=True)
            if against < excluding
        ]
        if graph.is_chain and not any(0 < against < math.inf for against in odds):
            return  # A further round would be the same.


def _within_beam(paths: Viterbi[Token], beam: float, most_arcs: int) -> list[Hypothesis]:
    # For each token, the cost of the best path through it.
    costs = list(zip(paths.arcs, paths.losses(), strict=True))
    arc_costs = sorted({id(token.arc): cost for token, cost in costs}.values())
    if len(arc_costs) > most_arcs:
        beam = min(beam, arc_costs[most_arcs])

    best_score = paths.backward[0]
    near = []
    for token, cost in costs:
        if cost < beam or cost <= 0:
            before = best_score - paths.forward[token.source] - paths.backward[token.source]
            near.append(Hypothesis(token, before, max(0.0, cost - before)))
    return near


def _odds_against(token: Token, graph: SearchGraph) -> float:
    """The log odds against a token's choice of a PSCB or none. 0 for the likelier choice."""
    arc = token.arc
    if arc is None or token.is_boundary is None or arc.boundary is None:
        return 0.0
    if arc.target == graph.last_node:
        return 0.0 if token.is_boundary else math.inf
    probability = arc.boundary if token.is_boundary else 1 - arc.boundary
    probability = max(probability, PROBABILITY_FLOOR)
    return math.log(max(1.0, (1 - probability) / probability))
