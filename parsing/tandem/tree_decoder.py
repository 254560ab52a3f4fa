"""The tandem's first parser: lattice parsing as tree decoding (Kasper et al., 1996, section 5).

This is an active chart parser on the backbone. It goes through the vertices from left to right,
and at each one builds all the edges that end there. Three filters keep the chart small: a rule
starts only where its symbol is predicted, an edge is kept only if the next token can continue it,
and the beam drops an edge whose words fall too far short of the best path.

Invariants:
    - Once a vertex is done, nothing that ends there changes.
    - At one vertex, spans are finished from the shortest to the longest. So every edge has all its
      families, and its final score, before it becomes the daughter of a longer edge.

A goal is an edge of the start symbol from the first vertex: in the paper's words, it has utterance
status. The paper builds the goals of every vertex as it goes. For a turn of n clauses, that builds
the n ways to end the turn after each clause, and so takes quadratic time. Here the goals of a
vertex are built only when they are asked for, by decoding that one vertex again.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence

from parsing.glr.budget import Budget
from parsing.glr.tables import END
from parsing.search.search_graph import SearchGraph
from parsing.tandem.backbone import Backbone, Edge, Item
from parsing.tandem.hypotheses import BEAM, Hypothesis


class _Column:
    """The edges that end at one vertex.

    Attributes:
        vertex: The vertex.
        lookahead: The set of terminals that can come next.
        unfinished: The edges that have not been used as daughters yet, by their start and item.
        waiting: The active edges, by the symbol that they want.
        passive: The passive edges.
        predicted: The set of symbols that may start here.
    """

    __slots__ = ("lookahead", "passive", "predicted", "unfinished", "vertex", "waiting")

    def __init__(self, vertex: int, lookahead: int) -> None:
        self.vertex = vertex
        self.lookahead = lookahead
        self.unfinished: dict[int, dict[Item, Edge]] = {}
        self.waiting: dict[int, list[Edge]] = {}
        self.passive: list[Edge] = []
        self.predicted = 0


class TreeDecoder:
    """The chart of one pass over some hypotheses. Call `run`, and then `goals`.

    Args:
        is_kept: Says of a finished edge whether longer ones may be built of it. By default all may.

    Attributes:
        steps: How many pairs of edges have been combined.
        edges: How many edges have been built.
    """

    def __init__(
        self,
        backbone: Backbone,
        graph: SearchGraph,
        hypotheses: Sequence[Hypothesis],
        is_kept: Callable[[Edge], bool] | None = None,
    ) -> None:
        self._backbone = backbone
        tokens = (hypothesis.token for hypothesis in hypotheses)
        self._lookaheads = graph.lookaheads(backbone.tables, tokens)
        self._ending_at: dict[int, list[Hypothesis]] = {}
        # By vertex, the highest cost that the beam allows an edge that starts there.
        self._highest_cost: dict[int, float] = {}
        for hypothesis in hypotheses:
            self._ending_at.setdefault(hypothesis.token.target, []).append(hypothesis)
            self._highest_cost[hypothesis.token.source] = BEAM - hypothesis.cost_before
        # The finished columns by their vertex, in order.
        self._columns = {0: _Column(0, self._lookaheads[0])}
        self._columns[0].predicted = backbone.left_corners[backbone.tables.start]
        self._is_kept = is_kept
        self.steps = 0
        self.edges = 0

    def run(self, budget: Budget) -> Iterator[list[Edge]]:
        """Decode until the lattice or the budget ends. Yields the passive edges of each vertex."""
        for vertex in sorted(self._ending_at):
            column = _Column(vertex, self._lookaheads[vertex])
            if not self._fill(column, budget):
                return
            for symbol in column.waiting:
                column.predicted |= self._backbone.left_corners[symbol]
            self._columns[vertex] = column
            yield column.passive

    def goals(self, budget: Budget, beyond: int = 0) -> Iterator[list[Edge]]:
        """The goals of each vertex that has some, from the last vertex back.

        Args:
            budget: Steps are counted from this call on, so that a search that `run` has exhausted
                still gets its longest tree.
            beyond: Only later vertices than this are tried.
        """
        budget = Budget(budget.steps + self.steps, budget.deadline)
        start_symbol = self._backbone.tables.start
        for vertex, column in reversed(self._columns.items()):
            if vertex <= beyond:
                return
            if column.passive and not column.lookahead & END:
                column = _Column(vertex, END)
                if not self._fill(column, budget):
                    return
            from_first_vertex = (edge for edge in column.passive if edge.start == 0)
            if goals := [edge for edge in from_first_vertex if edge.label.symbol == start_symbol]:
                yield goals

    def _fill(self, column: _Column, budget: Budget) -> bool:
        """Build the edges of a column. False if the budget ran out first."""
        self._read_words(column)
        while column.unfinished:
            if budget.is_spent(self.steps):
                return False
            start = max(column.unfinished)
            passive = self._finish_span(column, start)
            del column.unfinished[start]
            column.passive += passive
            waiting = self._columns[start].waiting
            for daughter in passive:
                for active in waiting.get(daughter.label.symbol, ()):
                    self._combine(column, active.start, active, daughter)
        return True

    def _read_words(self, column: _Column) -> None:
        """Make an edge for each predicted entry of each token that ends at the column."""
        symbols = self._backbone.tables.number
        for token, _, cost in self._ending_at[column.vertex]:
            before = self._columns.get(token.source)
            if before is None:
                continue
            for number, entry in enumerate(token.entries):
                symbol = symbols[entry.symbol]
                if before.predicted >> symbol & 1:
                    item = Item(entry, number, symbol)
                    score = token.score + self._backbone.score_of_origin(entry)
                    edge = Edge(item, token.source, token.target, score, cost)
                    edge.families.append((entry, token, None))
                    column.unfinished.setdefault(token.source, {})[item] = edge

    def _finish_span(self, column: _Column, start: int) -> list[Edge]:
        """Build all that the edges of one span give with the edges that cover no word.

        The best edge is taken first, so that its score is final when it is used. Returns the
        span's passive edges.
        """
        backbone, predicted = self._backbone, self._columns[start].predicted
        # Equal scores are taken in the order of their serial numbers.
        edges = column.unfinished[start].values()
        agenda = [(-edge.score, serial, edge) for serial, edge in enumerate(edges)]
        heapq.heapify(agenda)
        serial = len(agenda)
        taken: set[Edge] = set()
        finished = []
        while agenda:
            _, _, edge = heapq.heappop(agenda)
            if edge in taken:
                continue
            taken.add(edge)
            finished.append(edge)
            item = edge.label
            if item.wanted is None:
                starters = backbone.starters[item.symbol]
                pairs = [(rule, edge) for rule in starters if predicted >> rule.label.symbol & 1]
            else:
                pairs = [(edge, empty) for empty in backbone.empties[item.wanted]]
            for active, daughter in pairs:
                if (improved := self._combine(column, start, active, daughter)) is not None:
                    serial += 1
                    heapq.heappush(agenda, (-improved.score, serial, improved))
        self.edges += len(taken)
        passive = []
        for edge in filter(self._is_kept, finished):
            if edge.label.wanted is None:
                passive.append(edge)
            else:
                column.waiting.setdefault(edge.label.wanted, []).append(edge)
        return passive

    def _combine(self, column: _Column, start: int, active: Edge, daughter: Edge) -> Edge | None:
        """The fundamental rule of chart parsing: move an active edge's dot over a passive edge.

        Returns the resulting edge, unless it is filtered out or already has a better derivation.
        """
        backbone, item = self._backbone, active.label.advanced
        if item.wanted is None:
            if not backbone.tables.follow[item.symbol] & column.lookahead:
                return None
        elif not (
            backbone.left_corners[item.wanted] & column.lookahead or backbone.empties[item.wanted]
        ):
            return None
        cost = active.cost + daughter.cost
        in_context = backbone.daughter_score(active.label, daughter.label.origin)
        if in_context is None or cost > self._highest_cost[start]:
            return None
        self.steps += 1
        if item.closes_clause:
            # Reset the cost, so that one poor clause does not push all that follows off the beam.
            cost = 0.0
        score = active.score + daughter.score + backbone.weight * in_context.score
        span = column.unfinished.setdefault(start, {})
        edge = span.get(item)
        if edge is None:
            edge = span[item] = Edge(item, start, column.vertex, score, cost)
        edge.families.append((in_context, active, daughter))
        edge.cost = min(edge.cost, cost)
        if score < edge.score:
            return None
        edge.score = score
        return edge
