"""The one forest in which strict clauses, fragments, bridges and robust rules compete.

A *span* is a stretch of the search graph that may be a clause: from the start or a PSCB up to the
next PSCB. Each span gets a node, whose families are the ways to make a clause of it:

    clause ─┬─ a tree of the strict grammar, perhaps with bridged words
            └─ a sequence of pieces, and a PSCB
                             piece ─┬─ a fragment: a phrase among the grammar's %fragments
                                    ├─ fragments that robust rules have combined
                                    └─ a lone word

All clauses are parsed on one graph-structured stack. A stack begins at the start of every span, and
each PSCB leads to a level of its own at which the turn ends. So the grammar sees a clause as a turn
of its own, and any clause may follow any other.

The forest grows in three rounds: `parse_clauses`, `parse_fragments` and `combine`. A later round
adds to what the earlier ones built, and only for the spans that need it. After any of them, however
early it was stopped, every span has a tree, if only one of lone words (Kasper et al. 1999,
section 3). As in the paper, the strict grammar comes first: in a chain of words, a span that it
accepts gets no sequence of pieces.
"""

import heapq
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from parsing.formalism.lexicon import Entry, is_literal
from parsing.glr.budget import Budget, Limits
from parsing.glr.forest import RARE_RULE, BestTrees, Charge, Derivation, Family, Node
from parsing.glr.stack import GraphStructuredStack
from parsing.glr.tables import END, EVERYTHING
from parsing.glr.tokens import PSCB_ENTRIES, Token
from parsing.robust.bridging import Bridger, Vote
from parsing.robust.hypothesis_graph import Combiner
from parsing.robust.rule_book import RuleBook
from parsing.search.parser import Parser
from parsing.search.search_graph import SearchGraph
from speechdata.weights import Weights

# The labels of the nodes above the grammar's.
CLAUSE, SEQUENCE, PIECE = "clause", "sequence", "piece"
# A clause that can only be a statement, where prosody hears a question. Robust rules cost less.
_AGAINST_THE_TUNE = Charge("against the tune", 6.0)
# A clause that starts with its verb has the word order of a question, so little else is needed.
_LEAST_QUESTION_PROBABILITY = 0.1
# For pruning alone, each word uses up this share of the beam. So no phrase has more than 50 words.
_SHARE_OF_A_WORD = 1 / 50
# Likewise for each piece that a bridge costs.
_SHARE_OF_A_BRIDGE = 0.6
# In a chain the rivals of a boundary must all be there, or its posterior would be biased. So a span
# may cost this many beams, and a phrase counts only this share of its tokens' cost.
_SPAN_BEAM_OF_A_CHAIN = 2.5
_SHARE_IN_A_CHAIN = 0.15
# A rival span runs over no more places than this at which a clause may end.
_MOST_ENDS_PASSED = 30
# The hypothesis graph of a span gets this many of the parser's nodes, and this many steps a word.
_DELIVERED_NODES = 24
_COMBINING_STEPS = 0.02
_TOLERANCE = 1e-6


class Span(NamedTuple):
    """From a position at which a clause may start to the position after a PSCB."""

    start: int
    end: int


class Evidence(NamedTuple):
    """What the detectors say of a chain of words, apart from the boundaries on its arcs.

    Attributes:
        votes: For each word, whether it is taken back. Empty if they know no self-corrections.
        question: For each word, the probability that a sentence which ends there is a question.
    """

    votes: Sequence[Vote] = ()
    question: Sequence[float] = ()

    @classmethod
    def of(
        cls,
        taken_back: Iterable[bool],
        reparandum: Iterable[float] | None,
        question: Iterable[float] | None,
    ) -> "Evidence":
        """From a value for each word. The last two have probabilities, and are None if unknown."""
        return cls(list(map(Vote.of, taken_back, reparandum or ())), list(question or ()))


class Tools(NamedTuple):
    """What builds the forests of one grammar."""

    parser: Parser
    book: RuleBook
    bridger: Bridger
    combiner: Combiner


class JointForest:
    """The forest of one lattice. Its methods recurse as deep as a clause's trees are.

    Attributes:
        graph: The search graph, whose positions the nodes have.
        tokens: Those of its tokens that are within the beam.
        spans: Each span within the beam, and each of the best path, with its cost: how far the best
            path through it falls short of the best of all.
        best: The best trees of the nodes, as far as the forest has grown.
    """

    def __init__(
        self, tools: Tools, graph: SearchGraph, evidence: Evidence, weights: Weights, limits: Limits
    ) -> None:
        self._tools = tools
        self._weights = weights
        self._limits = limits
        self.graph = graph
        self.tokens = graph.within(limits.beam)
        self._outgoing: dict[int, list[Token]] = {}
        for token in self.tokens:
            self._outgoing.setdefault(token.source, []).append(token)
        self._pscbs = {token.target: token for token in self.tokens if token.is_pscb}
        self.spans = self._find_spans()

        words = [token for token in graph.best_path if token.arc is not None]
        path = [token.arc for token in words if token.arc is not None]
        voters = zip(words, evidence.votes, strict=False)
        self._detected = [token.source for token, vote in voters if vote.is_detected]
        starts = [*(token.source for token in words[1:]), graph.final]
        self._question_ends = {
            end
            for end, question in zip(starts, evidence.question, strict=False)
            if question > _LEAST_QUESTION_PROBABILITY
        }
        self._before_questions = {
            self._pscbs[end].source for end in self._question_ends & self._pscbs.keys()
        }
        # For the position after each PSCB, the level at which its clauses end.
        self._exits = {end: level for level, end in enumerate(self._pscbs, graph.final + 1)}
        self._bridges: dict[int, list[Token]] = {}
        for token in tools.bridger.tokens(path, evidence.votes, self._outgoing, weights):
            self._bridges.setdefault(token.source, []).append(token)
        self._stack = self._new_stack()

        self._fragment = Charge("fragment", tools.book.phrase_cost)
        self._lone_word = Charge("lone word", tools.book.word_cost)
        # By their end: the tokens that have been shifted, and the pieces that rules have made.
        self._shifted: dict[int, list[Token]] = {}
        self._combined: dict[int, list[Node]] = {}
        self._words: dict[int, list[Node]] = {}
        self._with_fragments: set[int] = set()
        self._with_rules: set[Span] = set()
        self._is_sound: dict[Span, bool] = {}
        self._other_steps = 0
        self._forget_trees()

    @property
    def steps(self) -> int:
        """The work so far, in the units of a budget."""
        return self._stack.steps + self._other_steps

    def parse_clauses(self) -> None:
        """Round 1: the strict grammar, from the start of every span."""
        starts = {span.start for span in self.spans}
        self._parse(self._outgoing, self._tools.parser.tables.start_state, starts, self._outgoing)
        self._is_sound = {span: self._check(span) for span in self.spans}

    def is_sound(self, span: Span) -> bool:
        """Whether round 1 found a tree for a span that nothing else needs to compete with."""
        return self._is_sound.get(span, False)

    def parse_fragments(self, spans: Iterable[Span]) -> None:
        """Round 2: fragments from every position of some spans, and bridges."""
        wanted = {position for span in spans for position in range(*span)} - self._with_fragments
        self._with_fragments |= wanted
        positions = sorted(wanted & self._outgoing.keys())
        starts = {position for position in positions if not self._outgoing[position][0].is_pscb}
        if positions:
            self._parse(positions, self._tools.parser.tables.fragment_state, starts, self._bridges)

    def complete_fragments(self, span: Span) -> None:
        """After round 2: add the fragments that the next word could never follow in a sentence."""
        for position in range(span.start + 1, span.end):
            if tokens := self._shifted.get(position):
                shifted = [(token, self._share(token)) for token in tokens]
                self._stack.ignore_lookahead(position, shifted)
        budget = self._limits.budget((span.end - span.start) // 2)
        self._stack.reduce(replace(budget, steps=self._stack.steps + budget.steps))
        self._forget_trees()

    def combine(self, span: Span) -> None:
        """Round 3: the combining rules, on the nodes that are in a span's best sequences."""
        if span in self._with_rules:
            return
        self._with_rules.add(span)
        budget = self._limits.budget(0)
        steps = _COMBINING_STEPS * self._limits.steps_per_word * _DELIVERED_NODES
        nodes, spent = self._tools.combiner.combine(
            self._delivered(span), replace(budget, steps=steps)
        )
        self._other_steps += spent
        for node in nodes:
            piece = Node(PIECE, node.start, node.end, [(self._fragment, node, None)])
            self._combined.setdefault(node.end, []).append(piece)
        # The sequences that these pieces can be part of are out of date.
        for start, sequences in self._sequences.items():
            if nodes and start < span.end and start + len(sequences) > span.start:
                del sequences[max(1, span.start - start) :]

    def clause(self, span: Span) -> Node:
        """The node of a span, with all that the rounds so far have found for it."""
        roots = self.roots(span)
        charge = _AGAINST_THE_TUNE if self._is_against_the_tune(span, roots) else None
        families: list[Family] = [(charge, root, None) for root in roots]
        if not self.is_sound(span):
            pscb = self._pscbs[span.end]
            families.append((None, self._sequence(span.start, pscb.source), self._word(pscb)[0]))
        return Node(CLAUSE, *span, families)

    def roots(self, span: Span) -> list[Node]:
        """The strict grammar's nodes for a span."""
        parser = self._tools.parser
        nodes = self._stack.levels[self._exits[span.end]].incoming.get(parser.tables.start, ())
        return [
            node
            for node in nodes
            if node.start == span.start and parser.grammar.is_root(node.label.structure)
        ]

    def rivals(self, piece: Node) -> list[Node]:
        """The nodes that rules have made over the span of one of them."""
        pieces = self._combined[piece.end]
        return [other.families[0][1] for other in pieces if other.start == piece.start]

    def _find_spans(self) -> dict[Span, float]:
        graph = self.graph
        beam = self._limits.beam * (_SPAN_BEAM_OF_A_CHAIN if graph.is_chain else 1) + _TOLERANCE
        spans = {}
        starts = {end: graph.least_cost_at(pscb.source) for end, pscb in self._pscbs.items()}
        for start, cost_before in {0: 0.0, **starts}.items():
            # For each position that is reached, the least cost, and the ends that it has passed.
            costs = {start: (cost_before, 0)}
            pending = [start]
            while pending:
                position = heapq.heappop(pending)
                cost, passed = costs[position]
                for token in self._outgoing.get(position, ()):
                    onward = cost + graph.cost(token), passed + (token.target in self._pscbs)
                    if onward[0] > beam:
                        continue
                    if token.is_pscb:
                        spans[Span(start, token.target)] = onward[0]
                    elif token.target in costs:
                        costs[token.target] = min(onward, costs[token.target])
                    elif onward[1] <= _MOST_ENDS_PASSED:
                        costs[token.target] = onward
                        heapq.heappush(pending, token.target)
        ends = [token.target for token in graph.best_path if token.is_pscb]
        spans |= dict.fromkeys(map(Span, [0, *ends], ends), 0.0)
        return dict(sorted(spans.items()))

    def _share(self, token: Token) -> float:
        """How much of the beam a token uses up."""
        if (bridge := token.bridge) is not None:
            rules = self._limits.beam * _SHARE_OF_A_BRIDGE * max(0.0, bridge.pieces)
            return rules + sum(map(self._share, token.parts))
        length = 0.0 if token.arc is None else self._limits.beam * _SHARE_OF_A_WORD
        return length + self.graph.cost(token) * (_SHARE_IN_A_CHAIN if self.graph.is_chain else 1)

    def _new_stack(self) -> GraphStructuredStack:
        parser = self._tools.parser
        bridges = [token for tokens in self._bridges.values() for token in tokens]
        lookaheads = self.graph.lookaheads(parser.tables, [*self.tokens, *bridges])
        if self._limits.exhaustive:
            lookaheads = [EVERYTHING] * len(lookaheads)
        # Before a word that has no reading, any fragment may end.
        lookaheads = [mask or EVERYTHING for mask in lookaheads] + [END] * len(self._exits)
        stack = GraphStructuredStack(parser.tables, parser.categories, lookaheads)
        stack.cost_limit = self._limits.beam + _TOLERANCE
        for position in self._outgoing:
            stack.levels[position].cost = self.graph.least_cost_at(position)
        return stack

    def _parse(
        self,
        positions: Iterable[int],
        state: int,
        starts: Collection[int],
        tokens: dict[int, list[Token]],
    ) -> None:
        """Go through some positions: begin a stack at the `starts`, and shift the `tokens`.

        The budget grows word by word, so that a hard clause cannot use up that of the later ones.
        """
        stack, first_steps = self._stack, self._stack.steps
        on_best_path = {token.source for token in self.graph.best_path if token.arc is not None}
        words = 0
        for position in positions:
            if position in starts:
                stack.begin(position, state)
            for token in tokens.get(position, ()):
                share = self._share(token)
                if token.is_pscb:
                    token = token._replace(target=self._exits[token.target])
                else:
                    self._shifted.setdefault(token.target, []).append(token)
                stack.shift(token, share)
            words += position in on_best_path
            budget = self._limits.budget(words)
            stack.reduce(Budget(first_steps + budget.steps, budget.deadline))
        self._forget_trees()

    def _forget_trees(self) -> None:
        self.best = BestTrees(self._weights.grammar, self._weights.fragment_penalty)
        self._pieces: dict[int, list[Node]] = {}
        # For each start, the sequences from there to each later position, as far as they are made.
        self._sequences: dict[int, list[Node | None]] = {}

    def _check(self, span: Span) -> bool:
        """In a lattice, the strict grammar may have accepted only the worse of a span's words."""
        roots = self.roots(span)
        if not roots or not self.graph.is_chain or self._is_against_the_tune(span, roots):
            return False
        return not any(span.start <= position < span.end for position in self._detected)

    def _is_against_the_tune(self, span: Span, roots: Sequence[Node]) -> bool:
        """German "passt ihnen das" also parses as a statement whose topic was left out."""
        statements = self._tools.book.statements
        if not (statements and roots and span.end in self._question_ends):
            return False
        tree = self.best.tree(max(roots, key=self.best.score))
        phrases = phrases_of(tree, self._tools.parser.turn_symbols)
        return phrases[-1].node.label.name in statements

    def _sequence(self, start: int, end: int) -> Node:
        """The node of all sequences of pieces between two positions."""
        sequences = self._sequences.setdefault(start, [None])
        for position in range(start + len(sequences), end + 1):
            families: list[Family] = []
            for piece in (*self._pieces_to(position), *self._combined.get(position, ())):
                if piece.start == start:
                    families.append((None, piece, None))
                elif piece.start > start and (before := sequences[piece.start - start]):
                    families.append((None, before, piece))
            self._other_steps += len(families) // 2
            sequences.append(Node(SEQUENCE, start, position, families) if families else None)
        sequence = sequences[end - start]
        assert sequence is not None
        return sequence

    def _pieces_to(self, end: int) -> list[Node]:
        """For each start, the node of all fragments and lone words from there to a position."""
        if end not in self._pieces:
            families: dict[int, list[Family]] = {}
            incoming = self._stack.levels[end].incoming
            statements = self._tools.book.statements if end in self._before_questions else ()
            for symbol in self._tools.parser.tables.fragments & incoming.keys():
                for node in incoming[symbol]:
                    charge = _AGAINST_THE_TUNE if node.label.name in statements else self._fragment
                    if node.start < end:
                        families.setdefault(node.start, []).append((charge, node, None))
            for token in self._shifted.get(end, ()):
                word = self._word(token)[0]
                families.setdefault(token.source, []).append((self._lone_word, word, None))
            self._pieces[end] = [Node(PIECE, start, end, ways) for start, ways in families.items()]
        return self._pieces[end]

    def _word(self, token: Token) -> list[Node]:
        """A node for each category of a token, the likeliest first. It has at least one."""
        if id(token) not in self._words:
            entries = [entry for entry in token.entries if not is_literal(entry.symbol)]
            entries.sort(key=lambda entry: -entry.score)
            of_entry = self._tools.parser.categories.of_entry
            self._words[id(token)] = [
                Node(of_entry(entry), token.source, token.target, [(entry, token, None)])
                for entry in entries
            ] or [Node(None, token.source, token.target, [(NO_CATEGORY, token, None)])]
        return self._words[id(token)]

    def _delivered(self, span: Span) -> list[Node]:
        """The nodes that rules can use, ranked by the best sequence of the span that has them."""
        best, combiner = self.best, self._tools.combiner
        start, end = span.start, self._pscbs[span.end].source
        self._sequence(start, end)
        sequences = self._sequences[start]
        # The score of the best sequence from each position to the span's end.
        after = {end: 0.0}
        ranked = []
        for position in range(end, start, -1):
            for piece in self._pieces_to(position) if position in after else ():
                if piece.start < start or (
                    piece.start > start and sequences[piece.start - start] is None
                ):
                    continue
                onward = best.score(piece) + after[position]
                after[piece.start] = max(onward, after.get(piece.start, -math.inf))
                outside = best.score(sequences[piece.start - start]) + after[position]
                for charge, top, _ in piece.families:
                    if charge is _AGAINST_THE_TUNE:
                        continue
                    nodes = self._word(top.families[0][1]) if charge is self._lone_word else [top]
                    ranked += [
                        (outside + best.score(node), node)
                        for node in nodes
                        if node.label is not None and combiner.kinds_of(node.label)
                    ]
        ranked.sort(key=lambda pair: -pair[0])
        return [node for _, node in ranked[:_DELIVERED_NODES]]


# The reading of a lone word that the lexicon gives no category.
NO_CATEGORY = Entry("X", score=RARE_RULE)


def phrases_of(tree: Derivation, turn_symbols: Collection[str]) -> list[Derivation]:
    """What a clause consists of, from left to right, without its PSCB.

    That is the pieces of a sequence, or the largest subtrees that are no `turn_symbols`.
    """
    phrases = []
    pending: list[Derivation | None] = [tree]
    while pending:
        if (subtree := pending.pop()) is None:
            continue
        origin, first, _ = subtree.family
        label = subtree.node.label
        if isinstance(first, Token):
            if first.entries is not PSCB_ENTRIES:
                phrases.append(subtree)
        elif origin is None or isinstance(label, str) or getattr(label, "name", "") in turn_symbols:
            pending += [subtree.rest, subtree.first]
        else:
            phrases.append(subtree)
    return phrases
