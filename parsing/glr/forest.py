"""The packed forest: all the trees that the parser has found, in polynomial space.

A sentence can have exponentially many trees, but they are made of few distinct constituents. The
forest has one `Node` for each label over each span, shared by every tree that contains it. A node
lists its *families*: the different ways in which it was derived. A tree is a choice of one family
at each node, from a root down. Spans are between positions of the search graph, so the families of
one node may cover different words, and choosing a tree also chooses a path through the lattice.

The forest is binary. A family has a *first* daughter and the *rest*, and the rest is a node in
turn. For `VP -> V NP PP` over positions 1 to 6:

    node                          family: (origin, first, rest)
    VP, 1 to 6                    (the rule, the V node, the next node below)
    "NP PP of that rule", 2 to 6  (None, the NP node, the next node below)
    "PP of that rule", 4 to 6     (None, the PP node, None)
    V, 1 to 2                     (the entry, the token, None)

The label of a constituent is a `Category`, and that of a rest is a `Reduction`. Rests are packed
too, so a long rule adds no more families than a chain of binary rules would.

`stack.py` builds the nodes. `Forest` puts them in order, daughters first, and then one pass over
them gives the number of readings or the best tree. `unpacking.py` gives the n best.

>>> from parsing.formalism.feature_structures import UNCONSTRAINED
>>> from parsing.glr.unification_cache import Category
>>> entry = Entry("N")
>>> tokens = [Token(0, 1, "week", -1.0, [entry]), Token(0, 1, "wick", -3.0, [entry])]
>>> families = [(entry, token, None) for token in tokens]
>>> forest = Forest([Node(Category("N", 1, UNCONSTRAINED, {}), 0, 1, families)], grammar_weight=1)
>>> forest.best_trees().tree(forest.roots[0]).token.text
'week'
"""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from parsing.formalism.grammar import Rule
from parsing.formalism.lexicon import Entry
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import Reduction
from speechdata.errors import GrammarError

# The log probability of a rare rule, which is also about that of all the rules above a word.
RARE_RULE = -4.0


@dataclass(frozen=True, slots=True, eq=False)
class Charge:
    """The origin of a family that no rule of the grammar has made, such as a fragment's.

    Attributes:
        pieces: How many times it is charged `Weights.fragment_penalty`.
    """

    name: str
    pieces: float

    @property
    def score(self) -> float:
        """A piece counts as a rare rule too, or leaving the grammar would save rules' scores."""
        return RARE_RULE * self.pieces


class InContext(NamedTuple):
    """The origin of a family of the tandem: the log probability of its last daughter's rule."""

    score: float


# One way to derive a node: (origin, first, rest). The first is a Node, a Token or None.
#     a word           (entry, token, None)
#     a phrase         (rule, first daughter, the rest or None)
#     an empty phrase  (rule, None, None)
#     a rest           (None, next daughter, the rest after that or None)
#     outside the grammar  (a charge or None, a node, a node or None)
#     the tandem's     see `parsing.tandem.backbone.Edge`
# It is a plain tuple because the parser makes one at each step, and a named one is slow to make.
Origin = Rule | Entry | Charge | InContext | None
Family = tuple[Origin, Any, "Node | None"]

# Rule scores break ties between the trees of one path, even if the grammar has no weight.
_LEAST_GRAMMAR_WEIGHT = 1e-7
_MOST_UNFOLDED_NODES = 2_000_000


class Node:
    """All derivations of one label over one span. Nodes compare by identity.

    Invariants: a stack has at most one node for a label and a span, and no family twice in a node.
    The daughters of each family cover the node's span from left to right, with no gap.

    Attributes:
        label: A `Category` for a constituent, or a `Reduction` for a rest. The tandem's decoder
            and robust processing build nodes too, with labels of their own.
        start, end: Positions of the search graph. They are equal for an empty phrase.
        families: The ways to derive it. More are added for as long as the search runs.
        cost: The cost of its cheapest tokens. Only the stack uses it; see `stack.py`.
        is_processed: Whether the stack has built on it yet.
    """

    __slots__ = ("cost", "end", "families", "is_processed", "label", "start")

    def __init__(
        self, label: Hashable, start: int, end: int, families: list[Family], cost: float = 0.0
    ) -> None:
        self.label: Any = label
        self.start = start
        self.end = end
        self.families = families
        self.cost = cost
        self.is_processed = False


class Derivation(NamedTuple):
    """One tree of a node: one of its families, and a derivation for each node of that family.

    Attributes:
        score: The scores of its tokens, plus the weighted scores of its rules and entries.
        first, rest: The derivations of the family's nodes. A word has neither.
    """

    score: float
    node: Node
    family: Family
    first: "Derivation | None" = None
    rest: "Derivation | None" = None

    @property
    def origin(self) -> Rule | Entry:
        """The rule at the top of a phrase, or the entry of a word. A rest has no origin."""
        origin, _, _ = self.family
        assert isinstance(origin, Rule | Entry)
        return origin

    @property
    def token(self) -> Token:
        """The token of a word, which is a derivation whose origin is an entry."""
        _, token, _ = self.family
        assert isinstance(token, Token)
        return token

    def daughters(self) -> list["Derivation"]:
        """The daughters as the rule has them, with the chain of rests flattened."""
        daughters = []
        rest: Derivation | None = self
        while rest is not None and rest.first is not None:
            daughters.append(rest.first)
            rest = rest.rest
        return daughters

    def tokens(self) -> list[Token]:
        """The leaves from left to right: the tree's path through the search graph."""
        tokens = []
        pending: list[Derivation | None] = [self]
        while pending:
            if (derivation := pending.pop()) is not None:
                _, first, _ = derivation.family
                if isinstance(first, Token):
                    tokens.append(first)
                pending += [derivation.rest, derivation.first]
        return tokens


class BestTrees:
    """The Viterbi algorithm, for the nodes that are asked for. In a tie the first family wins.

    What it has computed stays, so make a new one after a node has gained a family. It recurses as
    deep as the nodes that it has not seen yet. In a cycle, a node cannot use its own ancestor.

    Args:
        grammar_weight: The factor on the log probabilities of rules and entries.
        fragment_penalty: What each piece of a `Charge` costs.
    """

    def __init__(self, grammar_weight: float, fragment_penalty: float = 0.0) -> None:
        self._grammar_weight = max(grammar_weight, _LEAST_GRAMMAR_WEIGHT)
        self._fragment_penalty = fragment_penalty
        self._scores: dict[Node | None, float] = {None: 0.0}
        self._families: dict[Node, Family] = {}
        self._trees: dict[Any, Derivation] = {}

    def score(self, node: Node | None) -> float:
        """The score of a node's best tree. No node has the score 0."""
        known = self._scores.get(node)
        return self._choose(node) if known is None else known  # type: ignore[arg-type]

    def score_of_origin(self, origin: Origin) -> float:
        """What a family scores apart from its daughters and its token."""
        if origin is None:
            return 0.0
        penalty = self._fragment_penalty * origin.pieces if isinstance(origin, Charge) else 0.0
        return self._grammar_weight * origin.score - penalty

    def score_of_family(self, family: Family) -> float:
        """The score of the best tree that begins with a family."""
        return self._choose(Node(None, 0, 0, [family]))

    def _choose(self, node: Node) -> float:
        scores, weight = self._scores, self._grammar_weight
        best = scores[node] = -math.inf
        chosen = node.families[0]
        for family in node.families:
            origin, first, rest = family
            if type(first) is Token:
                score = first.score
            else:
                score = scores[first] if first in scores else self._choose(first)
                if rest is not None:
                    score += scores[rest] if rest in scores else self._choose(rest)
            if type(origin) is Rule:
                score += weight * origin.score
            elif origin is not None:
                score += self.score_of_origin(origin)
            if score > best:
                best, chosen = score, family
        scores[node] = best
        self._families[node] = chosen
        return best

    def tree(self, root: Node) -> Derivation:
        """A node's best tree. This does not recurse, as the tree of a long turn is deep."""
        self.score(root)
        trees = self._trees
        pending = [root]
        while pending:
            node = pending[-1]
            _, first, rest = family = self._families[node]
            if type(first) is not Node:
                first = None
            elif first not in trees:
                pending.append(first)
                continue
            if rest is not None and rest not in trees:
                pending.append(rest)
                continue
            parts = trees.get(first), trees.get(rest)
            trees[pending.pop()] = Derivation(self._scores[node], node, family, *parts)
        return trees[root]


class Forest:
    """The trees of some root nodes. Make a new one after the stack has added to the nodes.

    A grammar with a cycle, such as `A -> B` and `B -> A`, gives a node endless trees. Of those the
    forest keeps the ones in which no constituent contains itself, and its nodes are then copies.

    Args:
        roots: The constituents whose trees are wanted.
        grammar_weight: The factor on the log probabilities of rules and entries in a tree's score.

    Attributes:
        roots: As given, or their copies.
        nodes: The roots and all nodes below them, each after its daughters.
    """

    def __init__(self, roots: Sequence[Node], grammar_weight: float) -> None:
        self._grammar_weight = max(grammar_weight, _LEAST_GRAMMAR_WEIGHT)
        nodes = _daughters_first(roots)
        if nodes is None:
            roots, nodes = _unfold_cycles(roots)
        self.roots = roots
        self.nodes = nodes

    def count(self, path: Collection[Token]) -> int:
        """The number of readings of a path: the trees of the roots that use only these tokens."""
        on_path = {id(token) for token in path}
        # A missing daughter can be derived in one way.
        counts: dict[Node | None, int] = {None: 1}
        for node in self.nodes:
            total = 0
            for _, first, rest in node.families:
                if type(first) is not Token:
                    total += counts[first] * counts[rest]
                elif id(first) in on_path:
                    total += 1
            counts[node] = total
        return sum(counts[root] for root in self.roots)

    def along(self, path: Collection[Token], tops: Iterable[Node]) -> dict[Node, list[Family]]:
        """The part of the forest that lies below some nodes and uses only the tokens of one path.

        Returns:
            Each such node with its families on the path, daughters first.
        """
        # Upwards: a family is on the path if its parts are. Tokens and nodes go by their ids.
        on_path = {id(None), *map(id, path)}
        families_of: dict[Node, list[Family]] = {}
        for node in self.nodes:
            families = []
            for family in node.families:
                _, first, rest = family
                if id(first) in on_path and id(rest) in on_path:
                    families.append(family)
            if families:
                families_of[node] = families
                on_path.add(id(node))
        # Downwards: keep what the tops reach.
        reached = set(map(id, tops))
        for node in reversed(families_of):
            if id(node) in reached:
                for _, first, rest in families_of[node]:
                    reached.update((id(first), id(rest)))
        return {node: families for node, families in families_of.items() if id(node) in reached}

    def best_trees(self) -> "BestTrees":
        """The best tree of every node."""
        best = BestTrees(self._grammar_weight)
        # With the daughters first, no call recurses.
        for node in self.nodes:
            best.score(node)
        return best


def _daughters_first(roots: Sequence[Node]) -> list[Node] | None:
    """The roots and the nodes below them, each after its daughters. None if there is a cycle.

    This is a depth-first walk with a stack of its own, as a long turn is too deep for recursion.
    """
    ordered = []
    # False while the walk is below a node, and True once it has left it.
    is_finished: dict[Node, bool] = {}
    # Nodes to enter. One that lies under a None has been entered, and is to be left.
    pending: list[Node | None] = list(reversed(roots))
    while pending:
        node = pending.pop()
        if node is None:
            node = pending.pop()
            assert node is not None
            is_finished[node] = True
            ordered.append(node)
        elif node not in is_finished:
            is_finished[node] = False
            pending.append(node)
            pending.append(None)
            for _, first, rest in node.families:
                if type(first) is Node:
                    pending.append(first)
                    if rest is not None:
                        pending.append(rest)
        elif not is_finished[node]:
            return None
    return ordered


def _unfold_cycles(roots: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """Copy a cyclic forest, keeping only the trees in which no constituent contains itself.

    What a node may contain depends on its ancestors, so it gets a copy for each set of them. Only
    ancestors with the node's own span count, since a cycle cannot change the span.

    Returns:
        The new roots, and all new nodes with daughters first.
    """
    copies: dict[tuple[Node, frozenset[Node]], Node] = {}
    pending: list[tuple[Node, frozenset[Node]]] = []

    def copy(node: Node, ancestors: frozenset[Node]) -> Node:
        span = node.start, node.end
        ancestors = frozenset(above for above in ancestors if (above.start, above.end) == span)
        if (node, ancestors) not in copies:
            if len(copies) > _MOST_UNFOLDED_NODES:
                raise GrammarError("too many rules form cycles for their trees to be counted")
            copies[node, ancestors] = Node(node.label, node.start, node.end, [])
            pending.append((node, ancestors))
        return copies[node, ancestors]

    new_roots = [copy(root, frozenset()) for root in roots]
    while pending:
        node, ancestors = pending.pop()
        if node in ancestors:
            continue  # It would contain itself, so its copy gets no family.
        families = copies[node, ancestors].families
        if not isinstance(node.label, Reduction):
            ancestors |= {node}
        for origin, first, rest in node.families:
            if type(first) is Node:
                first = copy(first, ancestors)
                rest = None if rest is None else copy(rest, ancestors)
            families.append((origin, first, rest))

    # A family that needs a node with no family is no derivation either.
    nodes = _daughters_first(new_roots)
    assert nodes is not None
    for node in nodes:
        node.families = [
            (origin, first, rest)
            for origin, first, rest in node.families
            if all(child.families for child in (first, rest) if type(child) is Node)
        ]
    return new_roots, [node for node in nodes if node.families]
