"""Combining fragments by rules: the VIT hypothesis graph of Kasper et al. (1999), section 4.

The parser delivers some nodes of its forest. The combining rules are then applied to each two
neighbours, as a chart parser would, and the results are further nodes of the same forest.

Costs are counted in pieces. Each member of a sequence costs at least 1, and a rule costs between 0
and 1. So a combined node beats the sequence of its parts, and a parser's node over the same words
beats both, as the paper's Figure 4 demands.

Invariant: spans are finished from the shortest to the longest, so a node has all its families
before it is used, and the work can be stopped at any time.
"""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from parsing.formalism.feature_structures import UNCONSTRAINED, Structure
from parsing.glr.budget import Budget
from parsing.glr.forest import Charge, Family, Node
from parsing.glr.unification_cache import Category
from parsing.robust.rule_book import CombiningRule, RuleBook, Slot, holds, passes

_MOST_REMEMBERED = 200_000


@dataclass(frozen=True, slots=True, eq=False)
class Combination(Charge):
    """The origin of a family whose two nodes a rule has joined, the dependent in some role."""

    rule: CombiningRule
    role: str


@dataclass(frozen=True, slots=True, eq=False)
class Hypothesis:
    """The label of a node of the graph: all that the rules can see of it. These are interned.

    Attributes:
        type: The type that rules know it by.
        structure: The features of its head.
        missing: The arguments that its head still lacks.
        becomes: Its type once it lacks none.
        results: For each right neighbour so far, what the rules make of the two.
    """

    type: str
    structure: Structure
    missing: tuple[Slot, ...]
    becomes: str
    results: dict["Hypothesis", list[tuple[Combination, "Hypothesis"]]] = field(
        default_factory=dict
    )


class Combined(NamedTuple):
    """The nodes that rules have made and that can be an utterance, and the steps that it took."""

    nodes: list[Node]
    steps: int


class Combiner:
    """Applies the combining rules of a book. It remembers their results across turns."""

    def __init__(self, book: RuleBook) -> None:
        self._book = book
        self._hypotheses: dict[tuple[object, ...], Hypothesis] = {}
        self._of_category: dict[Category, list[Hypothesis]] = {}
        self._remembered = 0

    def kinds_of(self, category: Category) -> list[Hypothesis]:
        """A label for every kind of fragment that a category is of."""
        if category not in self._of_category:
            self._remembered += 1
            self._of_category[category] = [
                self._intern(kind.type, category.structure, kind.takes, kind.becomes)
                for kind in self._book.kinds
                if kind.fits(category)
            ]
        return self._of_category[category]

    def is_utterance(self, label: Category | Hypothesis) -> bool:
        """Whether a node with this label can stand as a clause."""
        if isinstance(label, Category):
            return any(map(self.is_utterance, self.kinds_of(label)))
        return label.type in self._book.utterances and not label.missing

    def combine(self, delivered: Iterable[Node], budget: Budget) -> Combined:
        """Join some of the parser's nodes in all ways, or in as many as the budget allows."""
        if self._remembered > _MOST_REMEMBERED:
            self._hypotheses, self._of_category, self._remembered = {}, {}, 0
        # The nodes of each span, by their label and by whether a rule has made them.
        spans: dict[tuple[int, int], dict[tuple[Hypothesis, bool], Node]] = {}
        agenda: list[tuple[int, int]] = []

        def pack(label: Hypothesis, start: int, end: int, family: Family) -> None:
            if (start, end) not in spans:
                spans[start, end] = {}
                heapq.heappush(agenda, (end - start, start))
            nodes, key = spans[start, end], (label, family[0] is not None)
            if key in nodes:
                nodes[key].families.append(family)
            else:
                nodes[key] = Node(label, start, end, [family])

        for node in delivered:
            for label in self.kinds_of(node.label):
                pack(label, node.start, node.end, (None, node, None))
        # Rules must not build on their own copy of what the parser has built. It has no features,
        # and so would escape the cost of a wrong case.
        parsed = {(label.type, label.missing, *span) for span in spans for label, _ in spans[span]}
        starting_at: dict[int, list[Node]] = {}
        ending_at: dict[int, list[Node]] = {}
        steps = 0
        while agenda and not budget.is_spent(steps):
            length, start = heapq.heappop(agenda)
            for (label, is_combined), node in spans[start, start + length].items():
                if is_combined and (label.type, label.missing, node.start, node.end) in parsed:
                    continue
                pairs = [(left, node) for left in ending_at.get(node.start, ())]
                pairs += [(node, right) for right in starting_at.get(node.end, ())]
                ending_at.setdefault(node.end, []).append(node)
                starting_at.setdefault(node.start, []).append(node)
                steps += len(pairs)
                for left, right in pairs:
                    for combination, result in self._results(left.label, right.label):
                        pack(result, left.start, right.end, (combination, left, right))
        utterances = [
            node
            for nodes in spans.values()
            for (label, is_combined), node in nodes.items()
            if is_combined and self.is_utterance(label)
        ]
        return Combined(utterances, steps)

    def _results(self, left: Hypothesis, right: Hypothesis) -> list[tuple[Combination, Hypothesis]]:
        if right not in left.results:
            self._remembered += 1
            left.results[right] = [
                result
                for rule in self._book.combining_rules
                if passes(rule.left, _names(left).__contains__)
                and passes(rule.right, _names(right).__contains__)
                for result in self._apply(rule, left, right)
            ]
        return left.results[right]

    def _apply(
        self, rule: CombiningRule, left: Hypothesis, right: Hypothesis
    ) -> Iterator[tuple[Combination, Hypothesis]]:
        """An argument gives a result for each role that it can fill, as in section 4.2."""
        head, dependent = (left, right) if rule.is_head_first else (right, left)
        if rule.role is not None:
            bindings = [(rule.role, head.missing, 1.0)]
        else:
            bindings = [
                (
                    slot.role,
                    tuple(other for other in head.missing if other is not slot),
                    self._fitness(head, slot, dependent),
                )
                for slot in head.missing
            ]
        for role, missing, fitness in bindings:
            name = rule.type or (head.type if missing else head.becomes)
            # Finished combinations are not told apart by their features, which keeps them few.
            structure = head.structure if missing else UNCONSTRAINED
            label = self._intern(name, structure, missing, rule.type or head.becomes)
            yield Combination(rule.name, 1 - rule.confidence * fitness, rule, role), label

    def _fitness(self, functor: Hypothesis, slot: Slot, argument: Hypothesis) -> float:
        """A wrong case, agreement or sort does not forbid a binding, but lowers its confidence."""
        fitness = 1.0
        if not holds(slot.case, argument.structure):
            fitness *= self._book.wrong_case
        if slot.agrees is not None and not _agree(functor, argument, slot.agrees):
            fitness *= self._book.wrong_case
        if not holds(slot.sort, argument.structure):
            fitness *= self._book.wrong_sort
        return fitness

    def _intern(
        self, name: str, structure: Structure, missing: tuple[Slot, ...], becomes: str
    ) -> Hypothesis:
        key = name, structure, missing, becomes
        if key not in self._hypotheses:
            self._hypotheses[key] = Hypothesis(*key)
        return self._hypotheses[key]


def _names(label: Hypothesis) -> tuple[str, str]:
    """The tests that a node passes."""
    return label.type, "missing_argument" if label.missing else "complete"


def _agree(first: Hypothesis, second: Hypothesis, feature: str) -> bool:
    node = first.structure.find(feature)
    return node is None or holds(((feature, first.structure.types[node]),), second.structure)
