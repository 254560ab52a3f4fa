"""The n best trees of forest nodes, found lazily from the top down (Huang and Chiang 2005).

A *candidate* is a family of a node with a rank for each of its two daughters. It cannot beat a
candidate of the same family with lower ranks, so it is offered only when its neighbour is taken.

A subclass can give each tree a *mark*. A tree with no mark is rejected, and of a node's trees with
equal marks only the best is kept. No larger tree is ever made of one that was left out. The tandem
marks trees by unification (`parsing/tandem/checked_trees.py`).

Invariants:
    - A node's trees are found in the order of their scores, the best first.
    - A candidate's bound is never below its true score. When the true score turns out lower than
      another candidate's bound, the candidate goes back on the heap with it.

>>> from parsing.formalism.lexicon import Entry
>>> entry = Entry("N")
>>> tokens = [Token(0, 1, "wick", -3.0, [entry]), Token(0, 1, "week", -1.0, [entry])]
>>> forest = Forest([Node("N", 0, 1, [(entry, token, None) for token in tokens])], grammar_weight=1)
>>> [(tree.token.text, tree.score) for tree in n_best(forest, 2)]
[('week', -1.0), ('wick', -3.0)]
"""

import heapq
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from parsing.glr.budget import deep_recursion
from parsing.glr.forest import Derivation, Family, Forest, Node
from parsing.glr.tokens import Token

_ROUNDING = 1e-9


class Marked(NamedTuple):
    """A tree that was kept, with its mark. A daughter that is no node has neither."""

    score: float
    tree: Derivation | None = None
    mark: Any = None


_NO_DAUGHTER = Marked(0.0)


class _Candidate(NamedTuple):
    """A tree that has not been tried. The bound is negated, so that a heap gives the best first."""

    negated_bound: float
    family: int
    first_rank: int = 0
    rest_rank: int = 0


class _Ranking:
    """The state of the unpacking of one node.

    Attributes:
        trees: Those kept so far, the best first.
        marks: Theirs.
        candidates: A heap of the trees to try next.
        is_busy: Whether the node is being unpacked further up the call stack.
    """

    __slots__ = ("candidates", "is_busy", "marks", "trees")

    def __init__(self, candidates: list[_Candidate]) -> None:
        self.trees: list[Marked] = []
        self.marks: set[Hashable] = set()
        self.candidates = candidates
        self.is_busy = False
        heapq.heapify(candidates)


class Unpacker:
    """Unpacks nodes that no longer change. It recurses as deep as the trees that it has not seen.

    Args:
        bound: For a node, a score that none of its trees exceeds.
        score_of_origin: What a family scores apart from its daughters and its token.

    Attributes:
        steps: How many candidates have been taken.
    """

    def __init__(
        self, bound: Callable[[Any], float], score_of_origin: Callable[[Any], float]
    ) -> None:
        self._bound = bound
        self._score_of_origin = score_of_origin
        self._rankings: dict[Node, _Ranking] = {}
        self.steps = 0

    def ranked(self, node: Node, rank: int) -> Marked | None:
        """The tree of this rank, if the node has so many. The best has the rank 0."""
        ranking = self._rankings.get(node)
        if ranking is None:
            bounds = map(self.bound_of_family, node.families)
            candidates = [_Candidate(-bound, index) for index, bound in enumerate(bounds)]
            ranking = self._rankings[node] = _Ranking(candidates)
        # In a cycle of rules a node is asked by its own descendant, which gets what is there.
        if not ranking.is_busy:
            ranking.is_busy = True
            while len(ranking.trees) <= rank and ranking.candidates and self.goes_on(node, rank):
                self._try_best_candidate(node, ranking)
            ranking.is_busy = False
        return ranking.trees[rank] if rank < len(ranking.trees) else None

    def bound_of_family(self, family: Family) -> float:
        """A score that no tree exceeds which begins with a family."""
        origin, first, rest = family
        bound = self._score_of_origin(origin)
        if first is not None:
            bound += first.score if type(first) is Token else self._bound(first)
        return bound if rest is None else bound + self._bound(rest)

    def mark(self, tree: Derivation, of_first: Any, of_rest: Any) -> Hashable | None:
        """The mark of a tree, given those of its daughters. By default all trees differ."""
        return self.steps

    def goes_on(self, node: Node, rank: int) -> bool:
        """Whether to try another candidate in the search for a node's tree of some rank."""
        return True

    def _daughter(self, daughter: Node | Token | None, rank: int) -> Marked | None:
        if isinstance(daughter, Node):
            return self.ranked(daughter, rank)
        if rank:
            return None
        return _NO_DAUGHTER if daughter is None else Marked(daughter.score)

    def _try_best_candidate(self, node: Node, ranking: _Ranking) -> None:
        candidates = ranking.candidates
        _, index, first_rank, rest_rank = heapq.heappop(candidates)
        origin, first_node, rest_node = family = node.families[index]
        rest = self._daughter(rest_node, rest_rank)
        first = None if rest is None else self._daughter(first_node, first_rank)
        self.steps += 1
        if first is None or rest is None:
            return
        score = first.score + rest.score + self._score_of_origin(origin)
        if candidates and -score > candidates[0].negated_bound + _ROUNDING:
            heapq.heappush(candidates, _Candidate(-score, index, first_rank, rest_rank))
            return
        # Its successors score no better. In this order each pair of ranks is reached just once.
        if rest.tree is not None:
            heapq.heappush(candidates, _Candidate(-score, index, first_rank, rest_rank + 1))
        if first.tree is not None and rest_rank == 0:
            heapq.heappush(candidates, _Candidate(-score, index, first_rank + 1, 0))
        tree = Derivation(score, node, family, first.tree, rest.tree)
        mark = self.mark(tree, first.mark, rest.mark)
        if mark is not None and mark not in ranking.marks:
            ranking.marks.add(mark)
            ranking.trees.append(Marked(score, tree, mark))


def n_best(forest: Forest, count: int = 1) -> list[Derivation]:
    """The `count` best trees of a forest's roots together, the best first. There may be fewer."""
    best = forest.best_trees()
    if count == 1:
        trees = [best.tree(root) for root in forest.roots]
    else:
        unpacker = Unpacker(best.score, best.score_of_origin)
        ranked = (unpacker.ranked(root, rank) for root in forest.roots for rank in range(count))
        # No tree is deeper than the forest has nodes, and a node takes only a few frames.
        with deep_recursion(len(forest.nodes) // 10):
            trees = [marked.tree for marked in ranked if marked and marked.tree]
    return heapq.nlargest(count, trees, key=lambda tree: tree.score)
