"""The protocol of the tandem's two parsers (Kasper et al., 1996, section 7).

In the first phase the decoder runs over the lattice, while idle workers rebuild its longest trees
in case they are needed. In the second phase the unifying parser is asked about whole utterances:
the longest first and, of equal length, the best first. So the longest valid utterance is found.
If it does not span the turn, both phases run again with excluded boundaries reactivated. What is
still left over is covered by partial analyses.

In those later rounds every edge is unified as soon as it is finished. They admit many more words,
and the backbone alone would spend the budget on edges that cannot unify.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from parsing.glr.budget import (
    STRICT_SHARE_OF_TIME,
    Budget,
    Limits,
    collector_paused,
    deep_recursion,
)
from parsing.glr.forest import Derivation
from parsing.glr.tokens import Token
from parsing.glr.unpacking import n_best
from parsing.search.parser import Parser, other_trees
from parsing.search.search_graph import SearchGraph
from parsing.search.search_result import Parse
from parsing.tandem.backbone import Backbone, Edge
from parsing.tandem.checked_trees import CheckedTrees, unified
from parsing.tandem.hypotheses import all_hypotheses, rounds_of_hypotheses
from parsing.tandem.messages import Channel
from parsing.tandem.tree_decoder import TreeDecoder
from parsing.tandem.unifying_parser import FAILURE, CompletionHistory
from parsing.tandem.workers import SemanticWorker
from speechdata.lattice import Lattice
from speechdata.lattices import rescoring
from speechdata.weights import Weights

# The decoder has nothing but the grammar model to keep it from trees that will not unify.
_LEAST_GRAMMAR_WEIGHT = 0.02
# Most of a larger lattice lies far outside the beam, and would only fill the memory. So it is
# first pruned to this density, in arcs for each word.
_MOST_ARCS = 50_000
_DENSITY_OF_HUGE_LATTICES = 12
# How many trees an idle worker is sent at a time.
_SPECULATIVE_TREES = 4
# The budget counts the decoder's steps. For each, the second parser may try so many trees.
_TRIES_A_STEP = 3
# On a long clause the first round could spend the whole budget. After this share it starts again,
# in the manner of the later ones.
_SHARE_OF_FIRST_ROUND = 0.25


class _Longest(NamedTuple):
    """The longest trees from the start of a turn, and the steps that it took to find them.

    `decoded` is the decoder's, which may not unify. `valid` is the longest that does.
    """

    decoded: Derivation | None
    valid: Derivation | None
    steps: int


class Tandem:
    """The tandem strategy. It has the same `parse` as `Parser`, which is the A* strategy.

    Args:
        parser: Holds the grammar, its tables and the cache of unifications.
        workers: How many processes run the second parser. With 0 it runs in this one. The result
            is the same for any number. A worker that has died is replaced at the next turn.
        source: The grammar's file, from which the workers load it.

    >>> from parsing.readers.loading import load_grammar
    >>> from speechdata.lattice import Arc
    >>> tandem = Tandem(Parser(load_grammar("english"), cache=True))
    >>> lattice = Lattice((Arc(0, 1, "that"), Arc(1, 2, "works")), 2)
    >>> tandem.parse(lattice, Weights(), Limits()).status
    'parsed'
    """

    def __init__(self, parser: Parser, workers: int = 0, source: Path | None = None) -> None:
        self.parser = parser
        self._source = source
        self._wanted_workers = workers
        self._workers: list[SemanticWorker] = []
        self._backbone: Backbone | None = None

    def parse(self, lattice: Lattice, weights: Weights, limits: Limits, *, nbest: int = 0) -> Parse:
        """Find the best path that the grammar accepts, in a lattice that has no silences.

        The result's `prefixes` are the words of the longest tree before unification and after it.
        Görz et al. (section 6) call their word accuracies DMP and DMPS.
        """
        limits = limits.from_now()
        self.parser.categories.trim()
        if not limits.exhaustive and len(lattice.arcs) > _MOST_ARCS:
            costs = rescoring.viterbi(lattice, weights).losses()
            lattice = rescoring.prune(lattice, costs, _DENSITY_OF_HUGE_LATTICES)
        graph = self.parser.graph(lattice, weights)
        backbone = self.backbone(weights)
        with collector_paused(), deep_recursion(graph.words):
            decoded, valid, steps = self._search(graph, backbone, limits)
            if valid is None or valid.node.end < graph.final:
                parse = self.parser.partial_parse(graph, weights, limits, steps, valid)
            else:
                parse = self._spanning(graph, valid, backbone.weight, limits, nbest, steps)
        decoded_words = _words(decoded.tokens()) if decoded else []
        valid_words = _words(valid.tokens()) if valid else []
        return replace(parse, prefixes=(decoded_words, valid_words))

    def backbone(self, weights: Weights) -> Backbone:
        """The backbone under some weights. It is kept from turn to turn while they stay."""
        weight = max(weights.grammar, _LEAST_GRAMMAR_WEIGHT)
        if self._backbone is None or self._backbone.weight != weight:
            self._backbone = Backbone(self.parser.grammar, self.parser.tables, weight)
        self._backbone.trim()
        return self._backbone

    def _search(self, graph: SearchGraph, backbone: Backbone, limits: Limits) -> _Longest:
        """Run both phases, round after round, until a tree spans the turn or the budget ends."""
        channel = Channel(self.parser, self._living_workers(), graph)
        budget = limits.budget(graph.words, STRICT_SHARE_OF_TIME)
        rounds = [all_hypotheses(graph)] if limits.exhaustive else rounds_of_hypotheses(graph)
        decoded: Derivation | None = None
        valid: Derivation | None = None
        steps = tries = 0
        waiting = iter(rounds)
        hypotheses, is_first = next(waiting, None), True
        while hypotheses is not None:
            share = _SHARE_OF_FIRST_ROUND if is_first else 1
            remaining = replace(budget, steps=share * budget.steps - steps)
            of_unpacker = replace(budget, steps=share * _TRIES_A_STEP * budget.steps - tries)
            unpacker = CheckedTrees(backbone, channel, of_unpacker, limits.exhaustive)
            is_kept = None if is_first else unpacker.has_tree
            decoder = TreeDecoder(backbone, graph, hypotheses, is_kept)
            _decode_and_speculate(decoder, unpacker, channel, remaining)

            # The second phase. Only a longer tree than that of an earlier round is of use.
            for goals in decoder.goals(remaining, beyond=valid.node.end if valid else 0):
                goals.sort(key=lambda goal: goal.score + _rule_score(goal, backbone), reverse=True)
                if decoded is None or goals[0].end > decoded.node.end:
                    unchecked = unpacker.unchecked(goals[0])
                    decoded = unchecked.tree if unchecked else None
                if longer := _best_valid(goals, backbone, unpacker, channel):
                    valid = unified(longer, 0, self.parser.categories)._replace(score=longer.score)
                    break
            steps, tries = steps + decoder.steps, tries + unpacker.steps
            is_spent = budget.is_spent(max(steps, tries // _TRIES_A_STEP))
            if is_spent or (valid is not None and valid.node.end == graph.final):
                break
            if not (is_first and (remaining.is_spent(steps) or of_unpacker.is_spent(tries))):
                hypotheses = next(waiting, None)
            is_first = False
        return _Longest(decoded, valid, steps + tries)

    def _spanning(
        self,
        graph: SearchGraph,
        best: Derivation,
        grammar_weight: float,
        limits: Limits,
        nbest: int,
        steps: int,
    ) -> Parse:
        """The result for a tree that spans the turn.

        The tandem never sees all readings. To count and list them, the tree's path is parsed again
        into a packed forest.
        """
        budget = limits.budget(graph.words)
        forest = self.parser.forest_of(graph, best.tokens(), budget, grammar_weight)
        others = other_trees(best, n_best(forest, nbest)) if forest and nbest > 1 else []
        if forest is not None:
            # With the forest's node as its root, lexical preferences see the other readings.
            roots = (root for root in forest.roots if root.label == best.node.label)
            best = best._replace(node=next(roots, best.node))
        return self.parser.spanning_parse([best, *others], forest, nbest, steps)

    def _living_workers(self) -> list[SemanticWorker]:
        """Start the workers that are missing."""
        self._workers = [worker for worker in self._workers if worker.is_alive]
        while self._source is not None and len(self._workers) < self._wanted_workers:
            self._workers.append(SemanticWorker(self._source, self.parser.uses_prosody))
        return self._workers


def _decode_and_speculate(
    decoder: TreeDecoder, unpacker: CheckedTrees, channel: Channel, budget: Budget
) -> None:
    """The first phase. A worker that is idle gets the longest edges that are new since the last."""
    new_edges: list[Edge] = []
    for passive in decoder.run(budget):
        new_edges += passive
        if channel.has_idle_worker():
            new_edges.sort(key=lambda edge: edge.end - edge.start, reverse=True)
            trees = [unpacker.unchecked(edge) for edge in new_edges[:_SPECULATIVE_TREES]]
            channel.speculate(tree.mark.histories[0] for tree in trees if tree)
            new_edges = []


def _best_valid(
    goals: list[Edge], backbone: Backbone, unpacker: CheckedTrees, channel: Channel
) -> Derivation | None:
    """The best tree of some goals that unifies, and that the grammar allows as an utterance."""
    best, best_score = None, -math.inf
    for goal in goals:
        rule_score = _rule_score(goal, backbone)
        rank = 0
        while rule_score + goal.score > best_score and (tree := unpacker.ranked(goal, rank)):
            as_root = channel.number(CompletionHistory.of_root(*tree.mark.histories))
            if channel.verdict(as_root) != FAILURE:
                if rule_score + tree.score > best_score:
                    best, best_score = tree.tree, rule_score + tree.score
                break
            rank += 1
    return None if best is None else best._replace(score=best_score)


def _rule_score(goal: Edge, backbone: Backbone) -> float:
    """A goal has no mother to score its rule, so the rule's plain probability counts."""
    return backbone.weight * goal.label.origin.score


def _words(tokens: list[Token]) -> list[str]:
    return [token.arc.word or "" for token in tokens if token.arc is not None]
