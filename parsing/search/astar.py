"""The A* search for the best analysis that spans a turn (Nöth et al. 1996, section 5).

`agenda.py` says in which order tokens are tried. This module says when to stop, in three phases:

1. Take items until some analysis spans the turn.
2. Go on while a better one may exist. Merged hypotheses share the cost of the best among them, and
   the agenda does not see rule scores, so the first analysis need not be the best. An item of cost
   c can lead to a score of at most `best_score - c`. So the best analysis so far is proven once all
   items that are left cost more than it falls short. Unless the search is exhaustive, it also stops
   at `Limits.margin` beyond the cost that phase 1 needed.
3. Do the reductions along the winning path that were postponed, so that the forest has all readings
   of that path and their count is exact.

Each phase ends early when the budget is spent, and the best analysis so far is the result.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from parsing.formalism.feature_structures import Structure
from parsing.glr.budget import Budget, Limits
from parsing.glr.forest import Derivation, Forest, Node
from parsing.glr.stack import GraphStructuredStack
from parsing.glr.tables import Tables
from parsing.glr.unification_cache import UnificationCache
from parsing.glr.unpacking import n_best
from parsing.search.agenda import Agenda
from parsing.search.search_graph import SearchGraph


class SpanningAnalyses(NamedTuple):
    """The forest of all spanning analyses that were found, and its best trees, the best first."""

    forest: Forest
    best: list[Derivation]


class AStarSearch:
    """The search through one graph. Call `run` once.

    Args:
        grammar_weight: The factor on rule scores in the score of a tree.
        is_root: Whether a constituent with some features may stand for the whole turn.

    Attributes:
        stack: The graph-structured stack, which also counts the steps.
    """

    def __init__(
        self,
        graph: SearchGraph,
        tables: Tables,
        categories: UnificationCache,
        limits: Limits,
        grammar_weight: float,
        is_root: Callable[[Structure], bool],
    ) -> None:
        self._graph = graph
        self._tables = tables
        self._exhaustive = limits.exhaustive
        self._margin = math.inf if limits.exhaustive else limits.margin
        self._grammar_weight = grammar_weight
        self._is_root = is_root
        self.stack = GraphStructuredStack(tables, categories, graph.lookaheads(tables))
        self._agenda = Agenda(
            graph, self.stack, exhaustive=limits.exhaustive, reach=limits.reach, margin=self._margin
        )

    def run(self, budget: Budget, count: int) -> SpanningAnalyses | None:
        """Find the `count` best analyses. None if none spans the turn within the budget."""
        stack = self.stack
        if not self._find_first(budget):
            return None
        analyses = self._analyses(count)
        steps_when_ranked = stack.steps

        if not budget.is_spent(stack.steps):
            self._agenda.run_to(self._highest_useful_cost(analyses.best, count), budget)

        # Counting the readings has a budget of its own, of the same size.
        budget = replace(budget, steps=stack.steps + budget.steps)
        # New reductions can make another path the winner, which must then be completed in turn.
        while True:
            if stack.steps != steps_when_ranked:
                analyses = self._analyses(count)
                steps_when_ranked = stack.steps
            if not self._complete_path(analyses.best[0], budget):
                return analyses

    def _find_first(self, budget: Budget) -> bool:
        """Phase 1. False if the agenda or the budget runs out first."""
        self.stack.begin(0, self._tables.start_state)
        self.stack.reduce(budget)
        self._agenda.expand(0)
        while not self._roots():
            if not self._agenda.step(budget) and (
                budget.is_spent(self.stack.steps) or not self._agenda.reach_further()
            ):
                break
        return bool(self._roots())

    def _highest_useful_cost(self, best: list[Derivation], count: int) -> float:
        """Where phase 2 ends: at the margin, or where no item can beat the last of `best`."""
        end_of_margin = self._agenda.highest_cost_taken + self._margin
        if len(best) < count:
            return end_of_margin
        return min(self._graph.best_score - best[-1].score, end_of_margin)

    def _complete_path(self, tree: Derivation, budget: Budget) -> bool:
        """Phase 3, for the path of a tree. False if that path has been completed before."""
        positions = {0} | {token.target for token in tree.tokens()}
        if not self.stack.resume_between(positions):
            return False
        if not self._exhaustive:
            self.stack.cost_limit = -math.inf  # Postpone all that is off the path.
        self.stack.reduce(budget)
        return True

    def _analyses(self, count: int) -> SpanningAnalyses:
        forest = Forest(self._roots(), self._grammar_weight)
        return SpanningAnalyses(forest, n_best(forest, count))

    def _roots(self) -> list[Node]:
        return self.stack.spanning(self._tables.start, self._is_root)
