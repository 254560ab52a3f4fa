"""The parser: a grammar made ready for the search, and the way from a lattice to a `Parse`.

`Parser.parse` is the A* strategy of Nöth et al. (1996):

    lattice -> search graph -> A* search -> forest -> best tree -> clauses

If no analysis spans the turn, it returns the best sequence of partial analyses instead. The tandem
strategy has another search, and uses the other methods to turn its trees into the same result.
"""

from collections.abc import Iterable, Sequence

from parsing.formalism.grammar import Grammar
from parsing.formalism.lexicon import is_literal
from parsing.glr.budget import STRICT_SHARE_OF_TIME, Budget, Limits, collector_paused
from parsing.glr.forest import Derivation, Forest
from parsing.glr.stack import GraphStructuredStack
from parsing.glr.table_cache import cached_tables
from parsing.glr.tables import Tables
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import UnificationCache
from parsing.search import trees
from parsing.search.astar import AStarSearch
from parsing.search.partial_analyses import cheapest_pieces, find_fragments, word_tree
from parsing.search.preferences import preferred
from parsing.search.search_graph import SearchGraph
from parsing.search.search_result import Clause, Parse
from speechdata.lattice import Lattice
from speechdata.weights import Weights


class Parser:
    """A grammar with its LR tables and its cache of unifications. One parser serves many turns.

    Args:
        prosody: If False, the PSCBs are taken out of the grammar.
        cache: Keep the tables on disk, and take them from there.

    Attributes:
        grammar: The grammar that is run, which lacks the PSCBs if they were taken out.
        uses_prosody: Whether it has PSCBs, so that boundary probabilities guide the search.
        turn_symbols: Those that only join clauses into a turn. Without boundaries there are none.

    >>> from parsing.formalism.feature_structures import Hierarchy
    >>> from parsing.formalism.grammar import PSCB, Rule
    >>> from parsing.formalism.lexicon import Entry, Lexicon
    >>> from speechdata.lattice import Arc
    >>> lexicon = Lexicon()
    >>> for word, symbol in [("we", "NP"), ("meet", "V"), ("meat", "NP")]:
    ...     lexicon.add(word, Entry(symbol))
    >>> rules = (Rule("Turn", ("S", PSCB)), Rule("S", ("NP", "V")))
    >>> parser = Parser(Grammar("Turn", rules, lexicon, Hierarchy()))
    >>> arcs = (Arc(0, 1, "we"), Arc(1, 2, "meat"), Arc(1, 2, "meet", acoustic=-1.0))
    >>> parse = parser.parse(Lattice(arcs, final=2), Weights(), Limits())
    >>> parse.status, [clause.tree for clause in parse.clauses]
    ('parsed', ['(S (NP we) (V meet))'])
    """

    def __init__(self, grammar: Grammar, *, prosody: bool = True, cache: bool = False) -> None:
        self.grammar = grammar if prosody else grammar.without_pscb()
        self.uses_prosody = self.grammar.has_pscb
        self.tables = cached_tables(self.grammar) if cache else Tables.compile(self.grammar)
        self.categories = UnificationCache(self.grammar, self.tables)
        self.turn_symbols = {rule.mother for rule in self.grammar.rules if rule.closes_clause}
        if self.turn_symbols:
            self.turn_symbols.add(grammar.start)

    def graph(self, lattice: Lattice, weights: Weights) -> SearchGraph:
        """The search graph of a lattice that has no silences, for this grammar."""
        return SearchGraph(lattice, self.grammar.lexicon, weights, pscb=self.uses_prosody)

    def parse(self, lattice: Lattice, weights: Weights, limits: Limits, *, nbest: int = 0) -> Parse:
        """Find the best path through a lattice that the grammar accepts, and its best tree.

        Args:
            lattice: Has no silences. Its arcs carry the probabilities of boundaries.
            nbest: How many trees of the whole turn to return in `Parse.analyses`.

        Returns:
            A parse that covers the whole turn, however small the budget. Its status is "partial"
            if no spanning analysis was found.
        """
        limits = limits.from_now()
        self.categories.trim()
        # The stack is freed as `_parse` returns, so the collector never has to scan it.
        with collector_paused():
            return self._parse(self.graph(lattice, weights), weights, limits, nbest)

    def _parse(self, graph: SearchGraph, weights: Weights, limits: Limits, nbest: int) -> Parse:
        is_root = self.grammar.is_root
        search = AStarSearch(graph, self.tables, self.categories, limits, weights.grammar, is_root)
        budget = limits.budget(graph.words, STRICT_SHARE_OF_TIME)
        analyses = search.run(budget, count=max(1, nbest))
        if analyses is None:
            return self.partial_parse(
                graph, weights, limits, search.stack.steps, failed=search.stack
            )
        return self.spanning_parse(analyses.best, analyses.forest, nbest, search.stack.steps)

    def forest_of(
        self, graph: SearchGraph, tokens: Iterable[Token], budget: Budget, weight: float = 1.0
    ) -> Forest | None:
        """Parse some of a graph's tokens in full, with no search.

        Args:
            tokens: Sorted by their source. They may form one path or many.
            weight: The factor on rule scores in the score of a tree.

        Returns:
            All spanning trees. None if there are none, or if the budget ran out.
        """
        stack = GraphStructuredStack(self.tables, self.categories, graph.lookaheads(self.tables))
        is_complete = stack.read(tokens, budget)
        roots = stack.spanning(self.tables.start, self.grammar.is_root)
        return Forest(roots, weight) if is_complete and roots else None

    def spanning_parse(
        self, best: Sequence[Derivation], forest: Forest | None, nbest: int, steps: int
    ) -> Parse:
        """The result for trees that span the turn.

        Args:
            best: The trees that a search found, the best first. That one fixes the path.
            forest: Has all readings of that path, among which the lexical preferences choose. If
                it is None, the first tree is taken as the only reading.
            nbest: How many trees to return in `Parse.analyses`.
            steps: The work that the search took.
        """
        tree, tokens = best[0], best[0].tokens()
        readings = 1
        if forest is not None:
            (tree,) = preferred(self.grammar.preferences, forest, tokens, [tree])
            readings = forest.count(tokens)
        analyses = [tree, *other_trees(tree, best)] if nbest > 1 else [tree]
        return Parse(
            status="parsed",
            tokens=tokens,
            clauses=self.clauses([trees.of_derivation(tree)]),
            score=tree.score,
            steps=steps,
            readings=readings,
            analyses=analyses[:nbest],
            slots=self.grammar.hierarchy.as_dict(tree.node.label.structure),
        )

    def partial_parse(
        self,
        graph: SearchGraph,
        weights: Weights,
        limits: Limits,
        spent: int,
        beginning: Derivation | None = None,
        failed: GraphStructuredStack | None = None,
    ) -> Parse:
        """The result for a turn that no tree spans: the cheapest sequence of partial analyses.

        Args:
            spent: The steps that the failed search took. This one has a new budget.
            beginning: A tree from the first position, which is kept. Only the rest is covered.
            failed: That search's stack, whose clauses need not be parsed again.
        """
        budget = limits.budget(graph.words)
        fragments = find_fragments(graph, self.tables, self.categories, limits, budget, failed)
        forest = Forest(fragments.nodes, weights.grammar)
        pieces = cheapest_pieces(graph, forest, weights, beginning.node.end if beginning else 0)
        contents = [self._with_category(piece.content) for piece in pieces]
        score = sum(piece.score for piece in pieces)
        if beginning is not None:
            contents.insert(0, beginning)
            score += beginning.score

        tokens: list[Token] = []
        for content in contents:
            tokens += content.tokens() if isinstance(content, Derivation) else [content]
        phrases = [content for content in contents if isinstance(content, Derivation)]
        preferred_phrases = iter(preferred(self.grammar.preferences, forest, tokens, phrases))
        parts = [
            trees.of_derivation(next(preferred_phrases))
            if isinstance(content, Derivation)
            else trees.of_token(content)
            for content in contents
        ]
        clauses = self.clauses(parts, trees.FRAGMENTS)
        return Parse("partial", tokens, clauses, score, spent + fragments.steps)

    def clauses(self, parts: list[trees.Tree], joint: str | None = None) -> list[Clause]:
        """Cut trees that cover a turn into its clauses, at their PSCBs.

        Args:
            parts: The one tree of a spanning analysis, or a sequence of fragments.
            joint: For fragments, the label under which those of one clause are put.
        """
        clauses = []
        start = 0
        for tree in trees.clauses(parts, () if joint else self.turn_symbols, joint):
            end = start + tree.count_words()
            mood = self.grammar.hierarchy.atom_at(tree.structure, "mood")
            clauses.append(Clause((start, end), str(tree), mood, tree.parts()))
            start = end
        return clauses

    def _with_category(self, content: Derivation | Token) -> Derivation | Token:
        """Give a word that is in no phrase its likeliest category, if it has any."""
        if isinstance(content, Derivation) or content.is_pscb:
            return content
        entries = [entry for entry in content.entries if not is_literal(entry.symbol)]
        if not entries:
            return content
        return word_tree(content, max(entries, key=lambda entry: entry.score), self.categories)


def other_trees(tree: Derivation, ranking: Sequence[Derivation]) -> list[Derivation]:
    """A ranking without one tree, which may have been derived apart from it.

    The first that has the same tokens and prints the same is taken to be that tree.
    """
    printed, tokens = str(trees.of_derivation(tree)), tree.tokens()
    for index, rival in enumerate(ranking):
        if rival is tree or (
            rival.tokens() == tokens and str(trees.of_derivation(rival)) == printed
        ):
            return [*ranking[:index], *ranking[index + 1 :]]
    return list(ranking)
