"""The agenda of the A* search (Nöth et al. 1996, section 5): which token the parser tries next.

A *hypothesis* is a beginning of the turn that the parser has accepted: a path of tokens from the
first position of the search graph (`search_graph.py`). A token is a word or a PSCB, the symbol for
a clause boundary. No object stands for a hypothesis: one has reached a position when the level of
the graph-structured stack there has a vertex (`glr/stack.py`).

An *item* of the agenda (the paper says "order") proposes to extend a hypothesis by one token. The
search takes the best item, and shifts its token onto the stack. The grammar *accepts* the token if
it fits what can come next, and an LR state at its source has a move for it. Then a hypothesis
arrives at a further position, and every token from there becomes an item. If only the move is
missing, the stack keeps the token, in case a later hypothesis brings a state with one. So only the
grammar makes hard decisions, and the acoustic, n-gram and prosodic scores merely rank the items.

The paper ranks an item by

    the score of the hypothesis + the score of the token + the optimal continuation after it

where the last is the best score that the rest of the lattice offers. This module keeps the same
figure as a *cost*: how far it falls short of the score of the best path of the lattice. The lowest
cost comes first. Items on the best path cost 0, so if the grammar accepts that path, the search
goes straight along it. Each token adds `SearchGraph.cost(token)`, which is never negative.

Four things differ from the paper:

- Hypotheses that reach the same position merge in the stack. So the tokens from a position are put
  on the agenda once, at the cost of the first hypothesis to arrive. A later and worse one gets to
  use them too, which is why the first analysis need not be the best; `astar.py` deals with that.
- Reductions wait their turn too. Two tokens may each be cheap enough to shift, and a constituent
  over both still cost more than the next item. The stack postpones such forest nodes, and the
  agenda takes the cheapest of its own items and of those nodes.
- When a PSCB is the first to reach a position, the cost there is reset to that of the best path
  through the position, whether or not the grammar accepts that path. Otherwise every detour that
  the grammar forces would make the search try all cheaper items of all earlier clauses again, and
  the work would no longer be in proportion to the turn's length.

- An unlikely choice of boundary is set aside once the search has got some words beyond it, as the
  cause of a rejection mostly lies in the last few. If nothing else is left and no analysis has been
  found, `reach_further` brings such items back, the nearest first.

An exhaustive search does without the last three.

Invariants: each token is put on the agenda at most once, and only when a stack has reached its
source or begins there. `astar.py` begins one at position 0, and `partial_analyses.py` at many.
"""

import heapq
import math
from typing import NamedTuple

from parsing.formalism.grammar import PSCB
from parsing.glr.budget import Budget
from parsing.glr.forest import Node
from parsing.glr.stack import GraphStructuredStack
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import Category
from parsing.search.search_graph import COST_DIGITS, SearchGraph

# A cost that exceeds a limit by no more than this counts as within it.
_TOLERANCE = 1e-6


class Item(NamedTuple):
    """A proposal to shift a token. Items sort by cost, and in a tie from left to right.

    Attributes:
        cost: That of the hypothesis, plus that of the token.
        position: The token's source.
        rank: The token's place among those from that position, which settles the last ties.
    """

    cost: float
    position: int
    rank: int
    token: Token


class Agenda:
    """The items that have not been taken yet, and the loop that takes them.

    To start a search, call `stack.begin` and `expand` for a position. Then call `step` or `run_to`.

    Args:
        stack: Has a level for each position of the graph. The agenda sets its `cost_limit`.
        exhaustive: Do every reduction at once, and never reset a cost.
        reach, margin: As in `Limits`.

    Attributes:
        highest_cost_taken: The highest cost of any item or node taken so far, which says how far
            from the best path the search has had to go.
    """

    def __init__(
        self,
        graph: SearchGraph,
        stack: GraphStructuredStack,
        *,
        exhaustive: bool,
        reach: float = math.inf,
        margin: float = 0.0,
    ) -> None:
        self._graph = graph
        self._stack = stack
        self._exhaustive = exhaustive
        self._items: list[Item] = []  # A heap.
        # The positions whose tokens have been put on the agenda, or never will be.
        self._closed: set[int] = set()
        self._set_aside: list[Item] = []
        self._reach = self._first_reach = reach
        self._margin = margin
        self._words_before = graph.words_before()
        # The most words that any hypothesis has.
        self._frontier = 0
        self.highest_cost_taken = 0.0
        self._limit_reductions(0.0)

    def expand(self, position: int) -> None:
        """Put the tokens from a position on the agenda, unless it was expanded or closed before."""
        if position in self._closed:
            return
        self._closed.add(position)
        if self._words_before[position] > self._frontier:
            self._frontier = self._words_before[position]
            self._reach = self._first_reach
        cost_so_far = self._stack.levels[position].cost
        for rank, token in enumerate(self._graph.outgoing[position]):
            cost = round(cost_so_far + self._graph.cost(token), COST_DIGITS)
            heapq.heappush(self._items, Item(cost, position, rank, token))

    def close(self, position: int) -> None:
        """Never extend a hypothesis from this position."""
        self._closed.add(position)

    def next_cost(self) -> float:
        """The cost of what `step` would take. Infinite if nothing is left."""
        while self._items and self._is_out_of_reach(self._items[0].token):
            self._set_aside.append(heapq.heappop(self._items))
        item_cost = self._items[0].cost if self._items else math.inf
        return min(item_cost, self._stack.least_postponed_cost())

    def step(self, budget: Budget) -> bool:
        """Take the cheapest item or postponed node, and let the parser do all that follows from it.

        Returns:
            False if there was nothing to take, or if the budget is now spent.
        """
        cost = self.next_cost()
        if cost == math.inf:
            return False
        self.highest_cost_taken = max(self.highest_cost_taken, cost)
        self._limit_reductions(cost)
        stack = self._stack
        if stack.least_postponed_cost() == cost:
            stack.resume_cheapest()
        else:
            token = heapq.heappop(self._items).token
            stack.shift(token, self._graph.cost(token))
        is_finished = stack.reduce(budget)

        for node in stack.arrivals:
            if not self._exhaustive and _is_pscb(node):
                cost = self._graph.least_cost_at(node.end)
            else:
                cost = stack.levels[node.start].cost + node.cost
            stack.levels[node.end].cost = cost
            self.expand(node.end)
        stack.arrivals.clear()
        return is_finished and not budget.is_spent(stack.steps)

    def run_to(self, cost: float, budget: Budget) -> None:
        """Take everything that costs no more than this, or as much as the budget allows."""
        while self.next_cost() <= cost + _TOLERANCE:
            if not self.step(budget):
                return

    def reach_further(self) -> bool:
        """Double the reach, and put back what was set aside. False if nothing was."""
        items, self._set_aside = self._set_aside, []
        self._reach = 2 * self._reach + 1
        for item in items:
            heapq.heappush(self._items, item)
        return bool(items)

    def _is_out_of_reach(self, token: Token) -> bool:
        distance = self._frontier - self._words_before[token.target]
        return distance > self._reach and self._graph.cost_of_boundary(token) > self._margin

    def _limit_reductions(self, cost: float) -> None:
        """Have the stack postpone the nodes that cost more than what is being taken now."""
        if not self._exhaustive:
            self._stack.cost_limit = cost + _TOLERANCE


def _is_pscb(node: Node) -> bool:
    return isinstance(node.label, Category) and node.label.name == PSCB
