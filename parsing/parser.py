"""A grammar made ready for the search, and what it finds in a lattice."""

import gc
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from parsing import trees
from parsing.astar import Search
from parsing.budget import Budget, Limits
from parsing.categories import Categories
from parsing.forest import Derivation, Forest
from parsing.grammar import Grammar
from parsing.graph import SearchGraph, Token
from parsing.partial import cheapest_pieces, find_fragments
from parsing.stack import GraphStructuredStack
from parsing.table_cache import cached_tables
from parsing.tables import Tables
from speechdata.lattice import Arc, Lattice
from speechdata.result import Analysis
from speechdata.weights import Weights

# Short turns get the budget of this many words.
_LEAST_WORDS = 10
# The search for spanning analyses leaves the rest of a time limit to the partial ones.
_STRICT_SHARE_OF_TIME = 0.7


@dataclass(frozen=True, slots=True)
class Clause:
    """`mood` is the clause's feature of that name, if the grammar gives it one value."""

    span: tuple[int, int]
    tree: str
    mood: str | None


@dataclass(frozen=True, slots=True)
class Parse:
    """The chosen path and its clauses. With no readings, these are partial analyses."""

    path: list[Arc]
    clauses: list[Clause]
    score: float
    readings: int
    analyses: list[Analysis]
    steps: int
    # The features of the root.
    slots: dict[str, Any] = field(default_factory=dict)


class Parser:
    def __init__(self, grammar: Grammar, *, prosody: bool = True, cache: bool = False) -> None:
        self.grammar = grammar if prosody else grammar.without_pscb()
        self.uses_prosody = self.grammar.has_pscb
        self.tables = cached_tables(self.grammar) if cache else Tables.compile(self.grammar)
        self.categories = Categories(self.grammar, self.tables)
        closing = {rule.mother for rule in self.grammar.rules if rule.closes_clause}
        self._turn_symbols = closing and closing | {grammar.start}

    def parse(self, lattice: Lattice, weights: Weights, limits: Limits, *, nbest: int = 0) -> Parse:
        """Find the best path that the grammar accepts, in a lattice that has no silences."""
        started = time.perf_counter()
        self.categories.trim()
        with _collector_paused():
            graph = SearchGraph(lattice, self.grammar.lexicon, weights, pscb=self.uses_prosody)
            steps = _steps_for(graph, limits)

            def budget(share: float) -> Budget:
                seconds = limits.time_limit
                return Budget(steps, None if seconds is None else started + share * seconds)

            parse, spent = self._strict(
                graph, weights, limits, budget(_STRICT_SHARE_OF_TIME), nbest
            )
            return parse or self._partial(graph, weights, limits, budget(1.0), spent)

    def explore(
        self, lattice: Lattice, weights: Weights, limits: Limits
    ) -> tuple[SearchGraph, Forest | None, Forest]:
        """For training: all that the search finds, both spanning trees and fragments."""
        with _collector_paused():
            graph = SearchGraph(lattice, self.grammar.lexicon, weights, pscb=self.uses_prosody)
            budget = Budget(_steps_for(graph, limits))
            search = Search(
                graph,
                self.tables,
                self.categories,
                limits,
                weights.grammar,
                self.grammar.start_structure,
            )
            fragments, _ = find_fragments(graph, self.tables, self.categories, limits, budget)
            return graph, search.explore(budget), Forest(fragments, weights.grammar)

    def forest_of(
        self, graph: SearchGraph, tokens: Iterable[Token], budget: Budget
    ) -> Forest | None:
        """All spanning trees over some of a graph's tokens. None if there are none, or too many."""
        stack = GraphStructuredStack(self.tables, self.categories, graph.lookaheads(self.tables))
        is_complete = stack.read(tokens, budget)
        roots = stack.spanning(self.tables.start, self.grammar.start_structure)
        return Forest(roots, 1.0) if is_complete and roots else None

    def _strict(
        self, graph: SearchGraph, weights: Weights, limits: Limits, budget: Budget, nbest: int
    ) -> tuple[Parse | None, int]:
        start = self.grammar.start_structure
        search = Search(graph, self.tables, self.categories, limits, weights.grammar, start)
        found = search.run(budget, max(1, nbest))
        steps = search.stack.steps
        if found is None:
            return None, steps
        forest, best = found
        tokens = best[0].tokens()
        clauses = self._clauses([trees.of_derivation(best[0])], joint=None)
        analyses = [
            Analysis(round(one.score, 4), str(trees.of_derivation(one))) for one in best[:nbest]
        ]
        readings = forest.count(tokens)
        slots = self.grammar.hierarchy.as_dict(best[0].node.label.structure)
        return Parse(_arcs(tokens), clauses, best[0].score, readings, analyses, steps, slots), steps

    def _partial(
        self, graph: SearchGraph, weights: Weights, limits: Limits, budget: Budget, spent: int
    ) -> Parse:
        fragments, steps = find_fragments(graph, self.tables, self.categories, limits, budget)
        pieces = cheapest_pieces(graph, Forest(fragments, weights.grammar), weights)
        tokens: list[Token] = []
        parts = []
        for piece in pieces:
            if isinstance(piece.content, Derivation):
                tokens += piece.content.tokens()
                parts.append(trees.of_derivation(piece.content))
            else:
                tokens.append(piece.content)
                parts.append(trees.of_token(piece.content))
        clauses = self._clauses(parts, joint=trees.FRAGMENTS)
        score = sum(piece.score for piece in pieces)
        return Parse(_arcs(tokens), clauses, score, 0, [], spent + steps)

    def _clauses(self, parts: list[trees.Tree], joint: str | None) -> list[Clause]:
        clauses = []
        start = 0
        for tree in trees.clauses(parts, () if joint else self._turn_symbols, joint):
            end = start + tree.count_words()
            node = tree.structure.find("mood")
            moods = [] if node is None else self.grammar.hierarchy.atoms(tree.structure.types[node])
            clauses.append(Clause((start, end), str(tree), moods[0] if len(moods) == 1 else None))
            start = end
        return clauses


def _steps_for(graph: SearchGraph, limits: Limits) -> float:
    words = max(_LEAST_WORDS, sum(token.arc is not None for token in graph.best_path))
    return math.inf if limits.exhaustive else limits.steps_per_word * words


def _arcs(tokens: list[Token]) -> list[Arc]:
    return [token.arc for token in tokens if token.arc is not None]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The search makes millions of small objects, and scanning them would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
