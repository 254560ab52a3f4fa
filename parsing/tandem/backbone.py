"""The context-free backbone, and its grammar model (Kasper et al., 1996, section 4).

The backbone is the grammar without its features. To make up for them, the grammar model scores a
rule by its context: the rule above it, and which daughter of that rule it is. The paper compiles
the edges that cover no word into an LR table. Here they are made once and listed by symbol.

Symbols are the numbers that `Tables.number` gives them. A set of symbols is a bit mask.
"""

import math

from parsing.formalism.feature_structures import UNCONSTRAINED, Structure
from parsing.formalism.grammar import MOTHER, Grammar, Rule, slot
from parsing.formalism.lexicon import Entry
from parsing.formalism.probabilities import context_name
from parsing.glr.forest import InContext, Node
from parsing.glr.tables import Tables, propagate

# A context's counts are smoothed by this many draws from the plain rule probabilities.
CONTEXT_SMOOTHING = 8.0
_MOST_REMEMBERED_SCORES = 2_000_000

# What a constituent is built by.
Origin = Rule | Entry


class Item:
    """A rule with a dot after the daughters that have been found, or a word's entry.

    Attributes:
        origin: The rule or the entry.
        number: The rule's index in the grammar, or the entry's among those of its word.
        symbol: The symbol that it builds.
        dot: How many daughters have been found.
        wanted: The symbol of the next daughter. None if the item is complete.
        advanced: The item with the dot one daughter further on.
        closes_clause: Whether it is complete, and has a PSCB among its daughters.
        daughter_scores: What `Backbone.daughter_score` has worked out for this item so far.
    """

    __slots__ = (
        "advanced",
        "closes_clause",
        "daughter_scores",
        "dot",
        "number",
        "origin",
        "symbol",
        "wanted",
    )

    def __init__(self, origin: Origin, number: int, symbol: int, dot: int = 0) -> None:
        self.origin = origin
        self.number = number
        self.symbol = symbol
        self.dot = dot
        self.wanted: int | None = None
        self.advanced = self
        self.closes_clause = False
        self.daughter_scores: dict[Origin, InContext | None] = {}


class Edge(Node):
    """A node of the forest whose label is an item. It is active while that wants a daughter, and
    passive once complete.

    There is one edge for each item and span, whatever words lie under it. This sharing keeps the
    search cubic. Its `cost` is the least that its words fall short of the best path, by which the
    beam prunes. Its families are of three kinds:

        a word                    (entry, token, None)
        a rule, the dot in front  (None, None, None)
        any other                 (an `InContext`, the edge with a daughter less, that daughter)

    Attributes:
        score: That of its best derivation. The score of its own rule is not in it, because that
            depends on the rule above.
    """

    __slots__ = ("score",)

    def __init__(self, item: Item, start: int, end: int, score: float, cost: float = 0.0) -> None:
        super().__init__(item, start, end, [], cost)
        self.score = score


class Backbone:
    """All that the decoder needs of a grammar. It serves for many turns.

    Args:
        grammar: The full grammar.
        tables: Its tables, for the numbers of symbols and what may follow each.
        weight: The factor on the log probabilities of the grammar model.

    Attributes:
        starters: By symbol, the active edges that cover no word and want that symbol.
        empties: By symbol, the passive edges that cover no word.
        left_corners: By symbol, the set of symbols that it can begin with, itself included.
    """

    def __init__(self, grammar: Grammar, tables: Tables, weight: float) -> None:
        self._grammar = grammar
        self.tables = tables
        self.weight = weight
        self._items: list[Item] = []
        self._remembered_scores = 0
        self.starters: list[list[Edge]] = [[] for _ in tables.number]
        self.empties: list[list[Edge]] = [[] for _ in tables.number]
        self._make_empty_edges()
        self.left_corners = [1 << symbol for symbol in range(len(tables.number))]
        started_by = [{edge.label.symbol for edge in edges} for edges in self.starters]
        propagate(self.left_corners, started_by)

    def daughter_score(self, item: Item, daughter: Origin) -> InContext | None:
        """The log probability of a rule as an item's next daughter. An entry has its own already.

        None if the two could never unify, whatever else the tree holds. The paper has no such
        filter; it spares the second parser many trees.
        """
        if daughter not in item.daughter_scores:
            assert isinstance(item.origin, Rule)
            score = None
            if self._can_unify(item.origin.structure, item.dot, daughter):
                score = InContext(self._log_probability(item.origin, item.dot, daughter))
            item.daughter_scores[daughter] = score
            self._remembered_scores += 1
        return item.daughter_scores[daughter]

    def score_of_origin(self, origin: Entry | InContext | None) -> float:
        """What a family of an edge scores apart from its daughters and its token."""
        return 0.0 if origin is None else self.weight * origin.score

    def trim(self) -> None:
        """Between turns: forget the scores if a long batch has left too many."""
        if self._remembered_scores > _MOST_REMEMBERED_SCORES:
            self._remembered_scores = 0
            for item in self._items:
                item.daughter_scores.clear()

    def _make_items(self, number: int, rule: Rule) -> Item:
        """Make an item for each place of the dot, and return the first."""
        symbols = self.tables.number
        dots = range(len(rule.daughters) + 1)
        items = [Item(rule, number, symbols[rule.mother], dot) for dot in dots]
        for dot, daughter in enumerate(rule.daughters):
            items[dot].wanted = symbols[daughter]
            items[dot].advanced = items[dot + 1]
        items[-1].closes_clause = rule.closes_clause
        self._items += items
        return items[0]

    def _make_empty_edges(self) -> None:
        """Start each rule, and move the dots over all daughters that can be empty.

        These edges are the same at every vertex. Their score is 0, which is above every true
        score, and an upper bound is all that the ranking of trees needs.
        """
        rules = enumerate(self._grammar.rules)
        agenda = [Edge(self._make_items(number, rule), 0, 0, 0.0) for number, rule in rules]
        for edge in agenda:
            edge.families.append((None, None, None))
        made: dict[Item, Edge] = {}
        for edge in agenda:  # The agenda grows while it is read.
            item = edge.label
            if item.wanted is None:
                self.empties[item.symbol].append(edge)
                pairs = [(active, edge) for active in self.starters[item.symbol]]
            else:
                self.starters[item.wanted].append(edge)
                pairs = [(edge, daughter) for daughter in self.empties[item.wanted]]
            for active, daughter in pairs:
                score = self.daughter_score(active.label, daughter.label.origin)
                if score is None:
                    continue
                advanced = active.label.advanced
                if advanced not in made:
                    made[advanced] = Edge(advanced, 0, 0, 0.0)
                    agenda.append(made[advanced])
                made[advanced].families.append((score, active, daughter))

    def _log_probability(self, mother: Rule, position: int, daughter: Origin) -> float:
        """A rule in a context that training never saw keeps its plain score."""
        if not isinstance(daughter, Rule):
            return 0.0
        counts = self._grammar.contexts.get(context_name(mother, position))
        if not counts:
            return daughter.score
        count = counts.get(daughter.name, 0) + CONTEXT_SMOOTHING * math.exp(daughter.score)
        return math.log(count / (sum(counts.values()) + CONTEXT_SMOOTHING))

    def _can_unify(self, mother: Structure, position: int, daughter: Origin) -> bool:
        """Whether what a rule requires of a daughter agrees with what the daughter says itself."""
        required = mother.find(slot(position))
        offered = daughter.structure.find(MOTHER) if isinstance(daughter, Rule) else 0
        if required is None or offered is None or daughter.structure == UNCONSTRAINED:
            return True
        workspace = self._grammar.hierarchy.workspace()
        required += workspace.add(mother)
        offered += workspace.add(daughter.structure)
        return workspace.unify(required, offered)
