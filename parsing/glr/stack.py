"""Tomita's graph-structured stack (Nöth et al. 1996, section 5), shared by all paths of a lattice.

An LR parser keeps a stack of states. It *shifts* a token onto the stack, and it *reduces* by
popping a rule's daughters and pushing the mother. Where the tables allow several moves, Tomita's
parser makes them all, and keeps all the resulting stacks as one graph:

- A *level* belongs to a *position*: a point between tokens (see `search/search_graph.py`). A token
  leads from one position to a later one, and each path of tokens is one way to hear the utterance.
- A *vertex* is an LR state on a level. Stacks that reach the same position in the same state merge
  there, even if they have read different words. The paper has a stack for each *hypothesis*, a path
  that the parser has accepted so far. Here what follows a vertex is parsed once for all of them.
- An *edge* runs from a vertex to one further right, or on the same level for an empty rule. It
  carries the constituent that was pushed, which is a *node* of the packed forest (`forest.py`).

A node has a span, a *label*, and a *family* for each way to derive it. The label of a constituent
is a `Category`: a symbol with its features. The daughters that an unfinished reduction has popped
are a node too, called a *rest*, and its label is a `Reduction`.

After "we meet", with the rules `S -> NP VP`, `VP -> V` and `VP -> V NP`:

    level 0              level 1                 level 2
    S -> . NP VP --NP--> S -> NP . VP  --VP----> S -> NP VP .
                         VP -> . V     --V-----> VP -> V .
                         VP -> . V NP            VP -> V . NP

Level 1 has two vertices, as the rules that a state predicts are a state of their own (`tables.py`).

Tomita works from left to right, and finishes each level before the next. The A* search shifts
tokens in any order, so a level can gain a vertex or an edge long after the parser has moved on. So
a reduction pops one daughter at a time, and after each it *waits* on the level that it has come
down to. It goes on along each edge with the right symbol that enters that level, now or later. The
same device handles empty rules, hidden left recursion and cycles, which trouble Tomita's algorithm.

Popping goes by symbols and features, and does not look at states. The states decide which
reductions begin, and whether the finished mother is pushed. So they only save work, by ruling out
what cannot continue the words to the left. Every node is a true derivation of its tokens.

Invariants, whenever `reduce` has returned True. They leave aside postponed nodes (see below):

1. Each constituent has an edge from every vertex at its start that has a move for its symbol.
2. Each reduction that the end of an edge allows has popped that edge's constituent, unless the next
   token cannot follow the rule's mother.
3. Each waiting reduction has met each constituent with its symbol that enters its level, exactly
   once. Whichever of the two came later saw to that. So no tree is missed, and none counts twice.
4. There is one node for a label and a span. Another derivation only adds a family to it, and causes
   no further work.

Costs let the search put work off. Each token is shifted with a cost (see `search/agenda.py`). A
node costs the sum of its tokens, in its cheapest family, but 0 if that family's rule has a clause
boundary. If the node's cost plus the `Level.cost` at its start is above `cost_limit`, the node is
*postponed*: it is in the forest, but nothing is built on it until the search resumes it. So costs
only decide the order of the work. With no limit, this is a plain GLR parser.

>>> from parsing.formalism.feature_structures import Hierarchy
>>> from parsing.formalism.grammar import Grammar, Rule
>>> from parsing.formalism.lexicon import Entry, Lexicon
>>> from parsing.glr.forest import Forest
>>> from parsing.glr.unification_cache import UnificationCache
>>> grammar = Grammar("N", (Rule("N", ("N", "N")),), Lexicon(), Hierarchy())
>>> tables = Tables.compile(grammar)
>>> stack = GraphStructuredStack(tables, UnificationCache(grammar, tables), [EVERYTHING] * 4)
>>> words = ["project", "team", "meeting"]
>>> tokens = [Token(i, i + 1, word, 0.0, [Entry("N")]) for i, word in enumerate(words)]
>>> stack.read(tokens, Budget())
True
>>> (root,) = stack.spanning(tables.start, grammar.is_root)
>>> Forest([root], grammar_weight=1.0).count(tokens)  # (project team) meeting, and the other way
2
"""

import heapq
import math
from collections.abc import Callable, Iterable

from parsing.formalism.feature_structures import Structure
from parsing.glr.budget import Budget
from parsing.glr.forest import Family, Node
from parsing.glr.tables import EVERYTHING, Tables
from parsing.glr.tokens import Token
from parsing.glr.unification_cache import Label, Moves, Reduction, UnificationCache

# Work is counted in steps (`budget.py`). Trying a table entry, or a meeting of a waiting reduction
# and a constituent, is less work than a step, so several make one.
# Tries are counted whether or not they succeed: the count must not depend on what is in the cache.
_LOOKUPS_PER_STEP = 4
_MEETINGS_PER_STEP = 2


class EdgeBundle:
    """All the edges with one symbol that leave one level.

    Where a symbol leads depends on the level's states, and not on the constituent. So the edges are
    not stored one by one: each constituent has an edge to each target state, on the level where
    the constituent ends. Its reductions are then done once, and not once for each vertex.

    Attributes:
        constituents: The nodes with this symbol that start on the level.
        kernels: The kernel states that the symbol leads to. If there are none, no vertex wants the
            symbol so far, and the constituents are not on the stack yet.
        moves: What follows from entering those.
    """

    __slots__ = ("constituents", "kernels", "moves")

    def __init__(self, kernels: frozenset[int], moves: Moves) -> None:
        self.constituents: list[Node] = []
        self.kernels = kernels
        self.moves = moves


class Level:
    """The part of the stack at one position of the search graph.

    Attributes:
        states: The vertices. If it is empty, no hypothesis has come this far.
        lookahead: The bit mask of the terminals that can come next, or `EVERYTHING`.
        cost: That of the way here, which the search sets.
        outgoing: By symbol, the edges that leave the level.
        incoming: By symbol, the constituents on the edges that enter it.
        waiting: The reductions that have popped down to here, by the symbol that they need next.
            Each is a rest: a forest node that holds the daughters popped so far.
        nodes: The forest nodes that start here, by their label and end.
        empty_rules: The indices of the empty rules that have been reduced here.
    """

    __slots__ = (
        "cost",
        "empty_rules",
        "incoming",
        "lookahead",
        "nodes",
        "outgoing",
        "states",
        "waiting",
    )

    def __init__(self, lookahead: int) -> None:
        self.states: set[int] = set()
        self.lookahead = lookahead
        self.cost = 0.0
        self.outgoing: dict[int, EdgeBundle] = {}
        self.incoming: dict[int, list[Node]] = {}
        self.waiting: dict[int, list[Node]] = {}
        self.nodes: dict[tuple[Label, int], Node] = {}
        self.empty_rules: set[int] = set()


class GraphStructuredStack:
    """The stack for one turn, which is one utterance.

    `begin`, `shift` and the `resume` methods only queue work. `reduce` does all that is queued.

    Args:
        categories: Does the unifications.
        lookaheads: For each position, the mask of the terminals that can come next. With
            `EVERYTHING`, constituents that end there are built whatever follows.

    Attributes:
        levels: One for each position.
        steps: The work done so far, in the units of a `Budget`.
        arrivals: The constituents that were the first to reach their levels. The agenda takes them
            out of this list, to learn where hypotheses can now be extended.
        cost_limit: Nodes that cost more are postponed.
    """

    def __init__(
        self, tables: Tables, categories: UnificationCache, lookaheads: Iterable[int]
    ) -> None:
        self._tables = tables
        self._categories = categories
        self.levels = [Level(lookahead) for lookahead in lookaheads]
        self.steps = 0
        self.arrivals: list[Node] = []
        self.cost_limit = math.inf
        # The queued work: nodes to build on, and positions with states to add to their levels.
        self._ready_nodes: list[Node] = []
        self._new_vertices: dict[int, set[int]] = {}
        # A heap of (cost, serial number, node). The serial number breaks ties.
        self._postponed: list[tuple[float, int, Node]] = []
        self._postponements = 0
        # A node that starts and ends at these positions is never postponed.
        self._exempt_positions: set[int] = set()

    def begin(self, position: int, state: int) -> None:
        """Put the bottom of a stack at a position: a vertex that no edge enters."""
        self._new_vertices.setdefault(position, set()).add(state)

    def shift(self, token: Token, cost: float) -> None:
        """Make a node for each reading of a token that fits what can come next."""
        lookahead = self.levels[token.target].lookahead
        follow = self._tables.follow
        for entry in token.entries:
            category = self._categories.of_entry(entry)
            if lookahead == EVERYTHING or follow[category.symbol] & lookahead:
                self._pack(category, token.source, token.target, (entry, token, None), cost)
        self.steps += 1 + len(token.entries)

    def ignore_lookahead(self, position: int, tokens: Iterable[tuple[Token, float]]) -> None:
        """Build what ends at a position although the next token cannot follow it.

        Args:
            tokens: Those that have been shifted to the position, each with its cost.
        """
        level = self.levels[position]
        lookahead, level.lookahead = level.lookahead, EVERYTHING
        if lookahead == EVERYTHING:
            return
        for symbol, nodes in level.incoming.items():
            for node in nodes:
                moves = self.levels[node.start].outgoing[symbol].moves
                missed = [rule for rule in moves.reductions if not rule.follow & lookahead]
                self._add_edges(node, Moves(moves.targets, missed), False)
        for token, cost in tokens:
            for entry in token.entries:
                category = self._categories.of_entry(entry)
                if not self._tables.follow[category.symbol] & lookahead:
                    self._pack(category, token.source, position, (entry, token, None), cost)
        self._reduce_empty_rules(position, level.states)

    def reduce(self, budget: Budget) -> bool:
        """Do the queued work, and all that follows from it. False if the budget ran out first.

        What is left then stays queued, so a later call with a larger budget goes on with it.
        """
        ready_nodes, new_vertices = self._ready_nodes, self._new_vertices
        most_steps, has_deadline = budget.steps, budget.deadline is not None
        while ready_nodes or new_vertices:
            if budget.is_spent(self.steps):
                return False
            # States are added in batches, since each addition looks at all of a level's bundles.
            while new_vertices:
                position, states = new_vertices.popitem()
                self._add_vertices(position, states)
            while ready_nodes:
                if self.steps > most_steps or (has_deadline and budget.is_spent(self.steps)):
                    return False
                node = ready_nodes.pop()
                # A node is queued again when its cost falls, but must be processed only once.
                if not node.is_processed:
                    node.is_processed = True
                    if type(node.label) is Reduction:
                        self._wait(node)
                    else:
                        self._push(node)
        return True

    def read(self, tokens: Iterable[Token], budget: Budget) -> bool:
        """Parse tokens from the start state, with no search. False if the budget ran out."""
        self.begin(0, self._tables.start_state)
        for token in tokens:
            if not self.reduce(budget):
                return False
            self.shift(token, 0.0)
        return self.reduce(budget)

    def spanning(self, symbol: int, is_root: Callable[[Structure], bool]) -> list[Node]:
        """The constituents of a symbol that span the whole turn, and whose features pass a test."""
        bundle = self.levels[0].outgoing.get(symbol)
        if bundle is None or not self.levels[-1].states:
            return []
        final = len(self.levels) - 1
        return [
            node
            for node in bundle.constituents
            if node.end == final and is_root(node.label.structure)
        ]

    def least_postponed_cost(self) -> float:
        """The cost of the cheapest postponed node, with that of its level. Infinite if none is.

        A node stays on the heap when it is queued in another way, so it may be processed already.
        Resuming it then does nothing.
        """
        return self._postponed[0][0] if self._postponed else math.inf

    def resume_cheapest(self) -> None:
        """Queue the cheapest postponed node."""
        _, _, node = heapq.heappop(self._postponed)
        self._ready_nodes.append(node)

    def resume_between(self, positions: set[int]) -> bool:
        """Queue the postponed nodes that start and end at these positions.

        Such nodes are not postponed again, whatever they cost. The positions are added to those of
        earlier calls. Returns False if none of them is new.
        """
        exempt = self._exempt_positions
        if positions <= exempt:
            return False
        exempt |= positions
        for _, _, node in self._postponed:
            if node.start in exempt and node.end in exempt:
                self._ready_nodes.append(node)
        return True

    def _add_vertices(self, position: int, states: set[int]) -> None:
        """Add states to a level, and give them edges for the constituents that start there."""
        level = self.levels[position]
        states -= level.states
        if not states:
            return
        level.states |= states
        goto = self._tables.goto
        self._reduce_empty_rules(position, states)
        self.steps += 1 + len(level.outgoing) // _LOOKUPS_PER_STEP
        for symbol, bundle in level.outgoing.items():
            if kernels := _kernels(goto[symbol], states) - bundle.kernels:
                was_unwanted = not bundle.kernels
                bundle.kernels |= kernels
                rules = set(bundle.moves.reductions)
                bundle.moves = self._categories.moves(bundle.kernels)
                added = Moves(
                    bundle.moves.targets,
                    [reduction for reduction in bundle.moves.reductions if reduction not in rules],
                )
                for node in bundle.constituents:
                    self._add_edges(node, added, was_unwanted)

    def _reduce_empty_rules(self, position: int, states: set[int]) -> None:
        empty_reductions = self._tables.empty_reductions
        for state in sorted(empty_reductions.keys() & states):
            for rule in empty_reductions[state]:
                self._reduce_empty(position, rule)

    def _reduce_empty(self, position: int, rule: int) -> None:
        """Make the node of an empty rule, such as a trace, which starts and ends on one level."""
        level = self.levels[position]
        reduction = self._categories.initial[rule]
        if rule not in level.empty_rules and (
            level.lookahead == EVERYTHING or reduction.follow & level.lookahead
        ):
            level.empty_rules.add(rule)
            category = self._categories.of_empty_rule(reduction.rule)
            self._pack(category, position, position, (reduction.rule, None, None), 0.0)

    def _push(self, node: Node) -> None:
        """Push a constituent onto every vertex at its start that has a move for it."""
        self.steps += 1
        level, category = self.levels[node.start], node.label
        symbol = category.symbol
        bundle = level.outgoing.get(symbol)
        if bundle is None:
            kernels = _kernels(self._tables.goto[symbol], level.states)
            bundle = level.outgoing[symbol] = EdgeBundle(kernels, self._categories.moves(kernels))
        bundle.constituents.append(node)
        if bundle.kernels:
            self._add_edges(node, bundle.moves, True)

    def _add_edges(self, node: Node, moves: Moves, are_first: bool) -> None:
        """Give a constituent edges to some states on the level at its end, and reduce along them.

        Args:
            are_first: Whether the constituent had no edge so far. Only then is it new to the
                reductions that wait on that level.
        """
        start, end, cost, category = node.start, node.end, node.cost, node.label
        level = self.levels[end]
        targets, reductions = moves.targets, moves.reductions
        if end in self._new_vertices:
            self._new_vertices[end] |= targets
        elif not targets <= level.states:
            if not level.states:
                self.arrivals.append(node)
            self._new_vertices[end] = set(targets)

        # These loops are the hottest of the parser, so they read the cache without a call.
        lookahead = level.lookahead
        takes_all = lookahead == EVERYTHING
        steps = len(reductions) // _LOOKUPS_PER_STEP
        for reduction in reductions:
            if takes_all or reduction.follow & lookahead:
                label = reduction.results[category]
                if label is not None:
                    steps += 1
                    family = reduction.completes, node, None
                    self._pack(label, start, end, family, cost * reduction.share_of_cost)
        if are_first:
            symbol = category.symbol
            if symbol in level.incoming:
                level.incoming[symbol].append(node)
            else:
                level.incoming[symbol] = [node]
            if waiting := level.waiting.get(symbol):
                steps += len(waiting) // _MEETINGS_PER_STEP
                for rest in waiting:
                    reduction = rest.label
                    label = reduction.results[category]
                    if label is not None:
                        steps += 1
                        both = (cost + rest.cost) * reduction.share_of_cost
                        self._pack(label, start, rest.end, (reduction.completes, node, rest), both)
        self.steps += steps

    def _wait(self, rest: Node) -> None:
        """Leave a reduction on the level that it has popped down to, and pop what enters there."""
        level, reduction = self.levels[rest.start], rest.label
        symbol = reduction.symbol
        if symbol in level.waiting:
            level.waiting[symbol].append(rest)
        else:
            level.waiting[symbol] = [rest]
        daughters = level.incoming.get(symbol, [])
        steps = 1 + len(daughters) // _MEETINGS_PER_STEP
        results, rule, share = reduction.results, reduction.completes, reduction.share_of_cost
        end, cost = rest.end, rest.cost
        for node in daughters:
            label = results[node.label]
            if label is not None:
                steps += 1
                self._pack(label, node.start, end, (rule, node, rest), (node.cost + cost) * share)
        self.steps += steps

    def _pack(self, label: Label, start: int, end: int, family: Family, cost: float) -> None:
        """Add a family to the one node for a label and a span (local ambiguity packing).

        A node that is new, or still unprocessed and now cheaper, is queued or postponed. The nodes
        already built on a processed one share its new family, but keep their costs.
        """
        level = self.levels[start]
        node = level.nodes.get((label, end))
        if node is None:
            node = level.nodes[label, end] = Node(label, start, end, [family], cost)
        else:
            node.families.append(family)
            if cost >= node.cost:
                return
            node.cost = cost
            if node.is_processed:
                return
        cost += level.cost
        if cost <= self.cost_limit or (
            start in self._exempt_positions and end in self._exempt_positions
        ):
            self._ready_nodes.append(node)
        else:
            self._postponements += 1
            heapq.heappush(self._postponed, (cost, self._postponements, node))


def _kernels(goto: dict[int, int], states: set[int]) -> frozenset[int]:
    """The kernel states that a symbol with this row of the table leads to, from any of `states`."""
    if len(goto) < len(states):
        return frozenset([kernel for state, kernel in goto.items() if state in states])
    return frozenset([goto[state] for state in states if state in goto])
