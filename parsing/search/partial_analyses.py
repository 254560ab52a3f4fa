"""The best sequence of partial analyses, for a turn that no analysis spans.

This is section 3 of Kasper et al. (1999). The candidates are *fragments*, the complete phrases that
the grammar allows to stand alone (the paper's maximal projections), and lone words. They are the
edges of a graph, and the best sequence is a shortest path through it. As in the paper, a lone word
is charged twice as much as a phrase. Each edge also has the score of its tokens, so the path
chooses the words and the boundaries too.

Every token is an edge, so there is always a result, however early the search was stopped.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from parsing.formalism.lexicon import Entry
from parsing.glr.budget import Budget, Limits
from parsing.glr.forest import Derivation, Forest, Node
from parsing.glr.stack import GraphStructuredStack
from parsing.glr.tables import EVERYTHING, Tables
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import UnificationCache
from parsing.search.agenda import Agenda
from parsing.search.search_graph import SearchGraph
from parsing.search.shortest_paths import ShortestPaths
from speechdata.weights import Weights

# How many times a lone word is charged `Weights.fragment_penalty`. A phrase is charged it once.
_PENALTIES_OF_A_LONE_WORD = 2


class Fragments(NamedTuple):
    """The forest nodes that may stand as partial analyses, and the steps taken to find them."""

    nodes: list[Node]
    steps: int


class Piece(NamedTuple):
    """An edge of the graph of partial analyses.

    Attributes:
        source, target: Positions of the search graph.
        score: That of the content, less its penalty.
        content: The best tree of a fragment, or a token that stands alone.
    """

    source: int
    target: int
    score: float
    content: Derivation | Token


def find_fragments(
    graph: SearchGraph,
    tables: Tables,
    categories: UnificationCache,
    limits: Limits,
    budget: Budget,
    failed: GraphStructuredStack | None = None,
) -> Fragments:
    """Find the fragments on all paths that are within `limits.margin` of the best.

    This is the A* search with two changes: a stack begins at every position, in a state that
    predicts every kind of fragment, and no lookahead rules a constituent out. In a chain of
    several clauses, one that is a single fragment is not taken apart, unless the search is
    exhaustive.

    Args:
        failed: The stack of a search that found no spanning analysis. Its clauses are kept.
    """
    stack = GraphStructuredStack(tables, categories, [EVERYTHING] * (graph.final + 1))
    agenda = Agenda(graph, stack, exhaustive=limits.exhaustive)
    highest_cost = math.inf if limits.exhaustive else limits.margin
    starts = set()
    for position, tokens in enumerate(graph.outgoing):
        if tokens and tokens[0].is_pscb:
            agenda.close(position)  # No fragment runs over a boundary.
        elif graph.least_cost_at(position) <= highest_cost:
            starts.add(position)

    def parse_from(positions: Iterable[int]) -> list[Node]:
        for position in sorted(positions):
            stack.levels[position].cost = graph.least_cost_at(position)
            stack.begin(position, tables.fragment_state)
            agenda.expand(position)
        agenda.run_to(highest_cost, budget)
        stack.reduce(budget)
        return _fragments(stack, tables)

    def whole_clauses(nodes: list[Node]) -> list[Node]:
        """Those that are a clause of the best path. No stack need begin inside them."""
        nodes = [node for node in nodes if clause_ends.get(node.start) == node.end]
        for node in nodes:
            starts.difference_update(range(node.start, node.end))
        return nodes

    pscbs = [token for token in graph.best_path if token.is_pscb]
    firsts = [0, *(pscb.target for pscb in pscbs)]
    clause_ends = {first: pscb.source for first, pscb in zip(firsts, pscbs, strict=False)}
    kept: list[Node] = []
    if graph.is_chain and len(pscbs) > 1 and not limits.exhaustive:
        kept = whole_clauses(_fragments(failed, tables)) if failed else []
        whole_clauses(parse_from(starts & clause_ends.keys()))
    return Fragments(kept + parse_from(starts), stack.steps)


def _fragments(stack: GraphStructuredStack, tables: Tables) -> list[Node]:
    return [
        node
        for level in stack.levels
        for symbol, bundle in level.outgoing.items()
        if symbol in tables.fragments
        for node in bundle.constituents
        if node.start < node.end
    ]


def word_tree(token: Token, entry: Entry, categories: UnificationCache) -> Derivation:
    """The tree of a token in one of its readings. Its node belongs to no forest."""
    node = Node(categories.of_entry(entry), token.source, token.target, [])
    return Derivation(token.score, node, (entry, token, None))


def cheapest_pieces(
    graph: SearchGraph, forest: Forest, weights: Weights, start: int = 0
) -> list[Piece]:
    """The sequence of pieces with the best total score, from a position to the end of the turn.

    Args:
        forest: Its roots are the fragments. With none, the pieces are the best path's tokens.
    """
    best = forest.best_trees()
    # A large grammar has hundreds of fragments over one span, of which only the best can be chosen.
    of_span: dict[tuple[int, int], Node] = {}
    for root in forest.roots:
        rival = of_span.setdefault((root.start, root.end), root)
        if best.score(root) > best.score(rival):
            of_span[root.start, root.end] = root
    pieces = [
        Piece(root.start, root.end, best.score(root) - weights.fragment_penalty, best.tree(root))
        for root in of_span.values()
    ]
    for token in graph.tokens:
        penalty = 0.0 if token.is_pscb else _PENALTIES_OF_A_LONE_WORD * weights.fragment_penalty
        pieces.append(Piece(token.source, token.target, token.score - penalty, token))
    shortest = ShortestPaths[Piece]([start], [graph.final], lambda piece: -piece.score)
    shortest.add(pieces)
    return next(shortest.paths())
