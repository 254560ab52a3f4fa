"""The decoder's best trees that unify (Kasper et al., 1996, sections 5 and 7).

Trees are unpacked from the top down, and only as far as they are asked for (`glr/unpacking.py`).
Each local tree goes to the second parser at once. A failure is thereby reported back: no larger
tree is ever made of a subtree that has failed. Of an edge's trees that unify to equal categories
only the best is kept, because no larger tree can tell them apart.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from parsing.formalism.lexicon import Entry
from parsing.glr.budget import Budget
from parsing.glr.forest import Derivation, Family, Node
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import Label, UnificationCache
from parsing.glr.unpacking import Marked, Unpacker
from parsing.tandem.backbone import Backbone, Edge
from parsing.tandem.messages import Channel
from parsing.tandem.unifying_parser import FAILURE, CompletionHistory, Verdict

# The paper's n: how many trees an edge keeps.
_MOST_TREES = 10
# An edge is given up after so many of its trees have been tried.
_MOST_TRIES = 60


@dataclass(frozen=True, slots=True)
class Checked:
    """The mark of a tree: its own verdict and history, or in an active edge its daughters'."""

    verdicts: tuple[Verdict, ...] = ()
    histories: tuple[int, ...] = field(default=(), compare=False)


_NO_DAUGHTERS = Checked()


class CheckedTrees(Unpacker):
    """Unpacks the edges of one chart, and has the second parser check each tree.

    Args:
        channel: The way to the second parser.
        budget: When it is spent, no further trees are found.
        exhaustive: Set no limit on the trees of one edge.
    """

    def __init__(
        self, backbone: Backbone, channel: Channel, budget: Budget, exhaustive: bool
    ) -> None:
        super().__init__(lambda edge: edge.score, backbone.score_of_origin)
        self._channel = channel
        self._budget = budget
        self._most_trees = math.inf if exhaustive else _MOST_TREES
        self._most_tries = math.inf if exhaustive else _MOST_TRIES
        # For each tree of an edge that has been tried, the verdicts on its daughters.
        self._tried: dict[Node, set[tuple[Verdict, ...]]] = defaultdict(set)
        self._unchecked: dict[Node, Marked | None] = {}

    def goes_on(self, node: Node, rank: int) -> bool:
        """Not beyond the limits of an edge, or the budget. A word is always tried."""
        tries = len(self._tried[node])
        is_within_limits = rank < self._most_trees and tries < self._most_tries
        is_leaf = node.families[0][2] is None
        return is_within_limits and (is_leaf or not self._budget.is_spent(self.steps))

    def mark(
        self, tree: Derivation, of_first: Checked | None, of_rest: Checked | None
    ) -> Checked | None:
        """None if the tree fails to unify. A rule is unified only when it is complete."""
        daughters = _joined(of_first, of_rest)
        tried = self._tried[tree.node]
        if daughters.verdicts in tried:
            return None
        tried.add(daughters.verdicts)
        if tree.node.label.wanted is not None:
            return daughters
        history = self._history(tree, daughters)
        verdict = self._channel.verdict(history)
        return None if verdict == FAILURE else Checked((verdict,), (history,))

    def has_tree(self, edge: Edge) -> bool:
        """Whether any of an edge's trees unifies."""
        return self.ranked(edge, 0) is not None

    def unchecked(self, edge: Edge) -> Marked | None:
        """The decoder's own best tree of an edge, whether or not it unifies. It has no verdicts.

        None only for an edge that is asked by its own descendant, in a cycle of rules.
        """
        if edge not in self._unchecked:
            self._unchecked[edge] = None
            families = sorted(edge.families, key=self.bound_of_family, reverse=True)
            trees = (self._unchecked_family(edge, family) for family in families)
            self._unchecked[edge] = next(filter(None, trees), None)
        return self._unchecked[edge]

    def _unchecked_family(self, edge: Edge, family: Family) -> Marked | None:
        first: Marked | None
        rest: Marked | None
        _, active, daughter = family
        if isinstance(daughter, Edge):
            first, rest = self.unchecked(active), self.unchecked(daughter)
        else:
            first = rest = Marked(0.0)
        if first is None or rest is None:
            return None
        tree = Derivation(edge.score, edge, family, first.tree, rest.tree)
        mark = _joined(first.mark, rest.mark)
        if edge.label.wanted is None:
            mark = Checked((), (self._history(tree, mark),))
        return Marked(edge.score, tree, mark)

    def _history(self, tree: Derivation, daughters: Checked) -> int:
        item, token = tree.node.label, tree.family[1]
        if isinstance(token, Token):
            return self._channel.number_of_token(token, item.number)
        return self._channel.number(CompletionHistory(item.number, daughters.histories))


def _joined(first: Checked | None, rest: Checked | None) -> Checked:
    if first is None or rest is None:
        return _NO_DAUGHTERS
    return Checked(first.verdicts + rest.verdicts, first.histories + rest.histories)


def unified(tree: Derivation, start: int, categories: UnificationCache) -> Derivation:
    """A checked tree of the backbone as the GLR parser would have derived it, features and all.

    Args:
        start: Where the tree begins. An edge that covers no word is the same at every vertex.
    """
    origin = tree.node.label.origin
    if isinstance(origin, Entry):
        token = tree.token
        return _derived(categories.of_entry(origin), start, token.target, (origin, token, None))
    # The decoder adds daughters on the right, so they hang down the left edge, the last on top.
    backbone_daughters = []
    active: Derivation | None = tree
    while active is not None and active.rest is not None:
        backbone_daughters.append(active.rest)
        active = active.first
    daughters, end = [], start
    for daughter in reversed(backbone_daughters):
        daughters.append(unified(daughter, end, categories))
        end = daughters[-1].node.end
    if not daughters:
        return _derived(categories.of_empty_rule(origin), start, start, (origin, None, None))

    rest: Derivation | None = None
    for first in reversed(daughters):
        reduction = categories.initial[tree.node.label.number] if rest is None else rest.node.label
        label = categories.pop(reduction, first.node.label)
        assert label is not None
        family = reduction.completes, first.node, None if rest is None else rest.node
        rest = _derived(label, first.node.start, end, family)._replace(first=first, rest=rest)
    assert rest is not None
    return rest


def _derived(label: Label, start: int, end: int, family: Family) -> Derivation:
    """Scores belong to the backbone's model, and only the root is given one."""
    return Derivation(0.0, Node(label, start, end, [family]), family)
