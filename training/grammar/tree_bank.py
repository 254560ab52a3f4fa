"""Context-sensitive rule probabilities from an ambiguous tree bank (Kasper et al. 1996, section 4).

The full grammar parses a corpus, and the best few trees of each turn make up the tree bank. Nobody
says which of them is right. A rule's *context* is the rule above it, and which daughter it builds
there. P(rule | context) is re-estimated in rounds: each tree gets a share of its turn by its
present probability, and its rules are counted with that share.

The best tree of each turn also gives the bigram of predicates that robust parsing uses, and the
counts of head words and of neighbouring categories.
"""

from bisect import bisect_left
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from parsing.formalism.grammar import Counts, Rule
from parsing.formalism.probabilities import context_name
from parsing.glr.budget import deep_recursion
from parsing.glr.forest import Derivation
from parsing.robust import category_ngram, head_words, predicate_bigram
from parsing.robust.joint_forest import phrases_of
from parsing.search import trees
from parsing.search.parser import Parser
from parsing.semantics.meanings import SpokenSegment, places_of, semantics_of
from parsing.tandem.backbone import CONTEXT_SMOOTHING
from prosody.arrays import Doubles

TREES_A_TURN = 12
# More rounds fit the likeliest trees ever more tightly, and bracket no better.
_ROUNDS = 3
# Smaller counts are not stored.
_LEAST_COUNT = 0.7


class _Tree(NamedTuple):
    """The numbers of a tree's pairs of a context and a rule, and its entries' log probability."""

    pairs: list[int]
    lexical_score: float


class TreeBank:
    """Collects the trees that `parser` has found. Its grammar has the plain rule probabilities."""

    def __init__(self, parser: Parser) -> None:
        self._parser = parser
        self._number_of_pair: dict[tuple[str, str], int] = {}
        # For each pair, the probability of its rule in any context.
        self._plain_probabilities: list[float] = []
        self._turns: list[list[_Tree]] = []
        self._predicates: dict[str, Counter[str]] = defaultdict(Counter)
        self._events: list[head_words.Event] = []
        self._windows: list[category_ngram.Window] = []

    def add(self, readings: Sequence[Derivation]) -> None:
        """Add the trees of one turn, the best first."""
        self._turns.append([self._describe(reading) for reading in readings])
        self._count_predicates(readings[0])
        phrases = phrases_of(readings[0], self._parser.turn_symbols)
        with deep_recursion(readings[0].node.end):
            self._events += head_words.events_of(phrases)
        for clause in _by_clause(readings[0], phrases):
            self._windows += category_ngram.windows_of(clause)

    def contexts(self) -> Counts:
        """For each context, the expected count of each rule in it."""
        if not self._number_of_pair:
            return {}
        _, contexts = np.unique(
            [context for context, _ in self._number_of_pair], return_inverse=True
        )
        priors = CONTEXT_SMOOTHING * np.array(self._plain_probabilities)
        counts = np.zeros(len(priors))
        for _ in range(_ROUNDS):
            # The tandem's tree decoder smooths the stored counts in the same way.
            totals = np.bincount(contexts, counts)[contexts]
            counts = self._expected_counts(np.log((counts + priors) / (totals + CONTEXT_SMOOTHING)))
        table: Counts = {}
        for (context, rule), count in zip(self._number_of_pair, counts.tolist(), strict=True):
            if count >= _LEAST_COUNT:
                table.setdefault(context, {})[rule] = count
        return table

    def predicates(self) -> Counts:
        """For each predicate, the counts of those that follow it."""
        return {before: dict(counts) for before, counts in self._predicates.items()}

    def heads(self) -> Counts:
        """The counts of `parsing.robust.head_words`."""
        return head_words.count_events(self._events)

    def categories(self) -> Counts:
        """The counts of `parsing.robust.category_ngram`."""
        return category_ngram.count_windows(self._windows)

    def _expected_counts(self, pair_scores: Doubles) -> Doubles:
        counts = np.zeros(len(pair_scores))
        for turn in self._turns:
            scores = np.array([pair_scores[tree.pairs].sum() + tree.lexical_score for tree in turn])
            for tree, share in zip(turn, softmax(scores), strict=True):
                np.add.at(counts, tree.pairs, share)
        return counts

    def _describe(self, tree: Derivation) -> _Tree:
        pairs, lexical_score = [], 0.0
        for context, daughter in _daughters_in_context(tree):
            if isinstance(daughter.origin, Rule):
                pairs.append(self._pair_number(context, daughter.origin))
            else:
                lexical_score += daughter.origin.score
        return _Tree(pairs, lexical_score)

    def _pair_number(self, context: str, rule: Rule) -> int:
        pair = context, rule.name
        if pair not in self._number_of_pair:
            self._number_of_pair[pair] = len(self._number_of_pair)
            self._plain_probabilities.append(np.exp(rule.score))
        return self._number_of_pair[pair]

    def _count_predicates(self, tree: Derivation) -> None:
        semantics = semantics_of(self._parser.grammar)
        if semantics is None:
            return
        places = places_of(tree.tokens())
        for clause in self._parser.clauses([trees.of_derivation(tree)]):
            if meaning := semantics.meaning([SpokenSegment(clause.parts)], places):
                for before, predicate in predicate_bigram.bigrams(meaning):
                    self._predicates[before][predicate] += 1


def _by_clause(tree: Derivation, phrases: Sequence[Derivation]) -> Iterator[list[Derivation]]:
    """The phrases of a turn's tree, divided at its PSCBs."""
    ends = [token.source for token in tree.tokens() if token.is_pscb]
    for _, clause in groupby(phrases, lambda phrase: bisect_left(ends, phrase.node.end)):
        yield list(clause)


def _daughters_in_context(tree: Derivation) -> Iterator[tuple[str, Derivation]]:
    """Every subtree below the root, with the name of its context."""
    pending = deque([tree])
    while pending:
        mother = pending.popleft()
        if isinstance(mother.origin, Rule):
            for index, daughter in enumerate(mother.daughters()):
                yield context_name(mother.origin, index), daughter
                pending.append(daughter)
