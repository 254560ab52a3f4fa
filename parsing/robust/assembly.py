"""Parse a turn with a grammar and its robust rules together (Kasper et al., 1999).

In the paper any spanning analysis beats any repair. But a grammar of turns can parse most broken
speech by cutting it into scraps, against the prosody. So here all analyses compete under one score:

      the scores of the words and of the choices of boundary, as in the search graph
    + grammar          * the log probabilities of the rules and entries
    - fragment_penalty * the pieces that fragments, lone words, bridges and combinations cost
    + each cue of each clause, times its weight

The words are those with the fewest expected errors. Given the words, each boundary gets its
posterior probability, and the turn is cut where that reaches a threshold. Training lowers a loss
over the same candidates under the same score (`training/end_to_end/structured_loss.py`).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from parsing.formalism.grammar import Grammar, with_pscb
from parsing.glr.budget import Limits, collector_paused, deep_recursion
from parsing.glr.forest import Derivation
from parsing.robust import rules
from parsing.robust.bridging import Bridger
from parsing.robust.clause_cues import WordCues, clause_cues, mood_cue
from parsing.robust.clause_lattice import Candidate, posteriors
from parsing.robust.clause_trees import ClauseReader, is_strict
from parsing.robust.consensus import consensus
from parsing.robust.hypothesis_graph import Combiner
from parsing.robust.joint_forest import Evidence, JointForest, Span, Tools, phrases_of
from parsing.robust.rival_words import RivalWords
from parsing.robust.rule_book import RuleBook
from parsing.search.parser import Parser
from parsing.search.search_graph import SearchGraph
from parsing.search.search_result import Parse, joined
from speechdata.lattice import Arc, Lattice
from speechdata.lattices.distinct_paths import thinned
from speechdata.weights import Weights

__all__ = ["Assembler", "Evidence", "Rivals", "Words", "narrowed"]

_NO_EVIDENCE = Evidence()
# Fragments are sought in the spans that cost up to this share of the beam.
_SHARE_FOR_FRAGMENTS = 0.6
# Rules are applied in the spans that are at least this likely without them.
_LEAST_POSTERIOR_FOR_RULES = 0.3
# Of a lattice, so many paths are parsed for each word of its best one.
_PATHS_A_WORD = 2
# In a span, other words are rivals if they score within this much of the best.
_RIVAL_MARGIN = 5.0
# The grammar has more say about words than about boundaries, so their beam is wider.
_BEAMS_FOR_WORDS = 1.6


class Rivals(NamedTuple):
    """A forest, and the clauses that compete in it, sorted by their start."""

    forest: JointForest
    candidates: list[Candidate]


class Words(NamedTuple):
    """The path that was chosen through a lattice, and the steps that it took."""

    path: list[Arc]
    steps: int


class Assembler:
    """A grammar with PSCBs and its robust rules. One assembler serves many turns.

    >>> from parsing.readers.loading import load_grammar
    >>> words = enumerate(["we", "uh", "agree"])
    >>> chain = Lattice(tuple(Arc(i, i + 1, word, boundary=0.01) for i, word in words), 3)
    >>> parse = Assembler.of(load_grammar("english")).parse(chain, Weights(), Limits())
    >>> parse.status, parse.rules
    ('repaired', ('filled-pause',))
    """

    def __init__(self, parser: Parser, book: RuleBook) -> None:
        self.parser = parser
        self._tools = Tools(parser, book, Bridger(parser, book), Combiner(book))
        self._word_cues = WordCues(parser.grammar)

    @classmethod
    def of(cls, grammar: Grammar) -> "Assembler":
        """The assembler of any grammar. With no robust rules, pieces only stand side by side."""
        return cls(Parser(with_pscb(grammar), cache=True), rules.of_grammar(grammar))

    def choose_words(self, lattice: Lattice, weights: Weights, limits: Limits) -> Words:
        """The words on which the analyses of a lattice agree most. It has no silences."""
        lattice, limits = narrowed(lattice, weights, limits)
        forest, candidates = self.rivals(lattice, weights, limits)
        return Words(consensus(candidates, forest.graph.final), forest.steps)

    def parse(
        self,
        chain: Lattice,
        weights: Weights,
        limits: Limits,
        evidence: Evidence = _NO_EVIDENCE,
        threshold: float = 0.5,
    ) -> Parse:
        """Cut a chain of words into clauses, and give each its best tree.

        Args:
            chain: A lattice with one path. Its arcs carry the probabilities of boundaries.
            threshold: The least posterior probability at which a clause is ended.

        Returns:
            A parse that covers the whole turn, however small the budget. It is "parsed" if the
            strict grammar accepts every clause, and "partial" if some clause has a piece that
            cannot be an utterance.
        """
        if not chain.arcs:
            return Parse("partial", [], [], 0.0, 0)
        with collector_paused(), deep_recursion(len(chain.arcs)):
            return self._parse(chain, weights, limits, evidence, threshold)

    def _parse(
        self, chain: Lattice, weights: Weights, limits: Limits, evidence: Evidence, threshold: float
    ) -> Parse:
        forest, candidates = self.rivals(chain, weights, limits, evidence)
        of_end: dict[int, float] = {}
        probabilities = posteriors(candidates, forest.graph.final)
        for candidate, probability in zip(candidates, probabilities, strict=True):
            of_end[candidate.target] = of_end.get(candidate.target, 0.0) + probability
        ends = sorted(end for end, probability in of_end.items() if probability >= threshold)
        spans = list(map(Span, [0, *ends], ends))

        # A clause between two likely boundaries may itself have been unlikely so far.
        unsound = [span for span in spans if not forest.is_sound(span)]
        forest.parse_fragments(unsound)
        for span in self._broken(forest, unsound):
            forest.complete_fragments(span)
            forest.combine(span)
        reader = ClauseReader(self._tools, forest, weights)
        parse = joined([reader.read(span) for span in spans])
        return replace(parse, steps=forest.steps, boundaries=_boundaries(chain, forest, of_end))

    def rivals(
        self, lattice: Lattice, weights: Weights, limits: Limits, evidence: Evidence = _NO_EVIDENCE
    ) -> Rivals:
        """Grow the forest of a lattice that has words and no silences."""
        limits = limits.from_now()
        self.parser.categories.trim()
        graph = self.parser.graph(lattice, weights)
        with collector_paused(), deep_recursion(graph.words):
            forest = JointForest(self._tools, graph, evidence, weights, limits)
            forest.parse_clauses()
            forest.parse_fragments(
                span
                for span, cost in forest.spans.items()
                if cost <= _SHARE_FOR_FRAGMENTS * limits.beam and not forest.is_sound(span)
            )
            candidates = self._candidates(forest, evidence)
            likely = {
                Span(clause.source, clause.target)
                for clause, posterior in zip(
                    candidates, posteriors(candidates, graph.final), strict=True
                )
                if posterior >= _LEAST_POSTERIOR_FOR_RULES
            }
            if graph.is_chain and (broken := self._broken(forest, sorted(likely))):
                for span in broken:
                    forest.combine(span)
                candidates = self._candidates(forest, evidence)
        return Rivals(forest, candidates)

    def _broken(self, forest: JointForest, spans: Sequence[Span]) -> list[Span]:
        """Those whose best tree is a sequence of pieces, or is against the tune."""
        trees = {span: forest.best.tree(forest.clause(span)) for span in spans}
        return [span for span, tree in trees.items() if tree.family[0] or not is_strict(tree)]

    def _candidates(self, forest: JointForest, evidence: Evidence) -> list[Candidate]:
        """For each span, the best tree of each of its word sequences."""
        graph, grammar = forest.graph, self.parser.grammar
        rivals = RivalWords(forest.best, _RIVAL_MARGIN)
        familiarity, words_before = self.familiarity(graph), graph.words_before()
        candidates = []
        for span in forest.spans:
            node = forest.clause(span)
            for tree in [forest.best.tree(node)] if graph.is_chain else rivals.trees(node):
                phrases = phrases_of(tree, self.parser.turn_symbols)
                cues = clause_cues(phrases, is_strict(tree))
                if evidence.question:
                    question = evidence.question[words_before[span.end] - 1]
                    cues |= mood_cue(self._asks(phrases), question)
                if not graph.is_chain:
                    cues |= self._word_cues.of(tree, phrases, is_strict(tree), familiarity)
                score = sum(grammar.clause_cues.get(cue, 0.0) * cues[cue] for cue in cues)
                candidates.append(Candidate(*span, tree.score + score, tree, cues))
        return candidates

    def familiarity(self, graph: SearchGraph) -> float:
        """How far the grammar's counts of words hold for a graph, from 0 to 1. A chain has 0."""
        return 0.0 if graph.is_chain else self._word_cues.heads.familiarity(graph.best_path)

    def _asks(self, phrases: Sequence[Derivation]) -> bool:
        """Whether any of a clause's phrases has the word order of a question."""
        atom_at = self.parser.grammar.hierarchy.atom_at
        labels = (phrase.node.label for phrase in phrases)
        return any(label and atom_at(label.structure, "mood") == "question" for label in labels)


def narrowed(lattice: Lattice, weights: Weights, limits: Limits) -> tuple[Lattice, Limits]:
    """The part of a lattice whose words are worth parsing, and the limits under which to do so."""
    if not lattice.is_chain:
        limits = replace(limits, beam=_BEAMS_FOR_WORDS * limits.beam)
    return thinned(lattice, weights, limits.beam, _PATHS_A_WORD), limits


def _boundaries(chain: Lattice, forest: JointForest, of_end: dict[int, float]) -> Sequence[float]:
    """Where the beam left no choice, the grammar was not asked, and the detectors' word stands."""
    choices = [0] * len(chain.arcs)
    for token in forest.tokens:
        if token.arc is not None:
            choices[token.arc.source] |= 1 + bool(token.is_boundary)
    starts = [token.source for token in forest.graph.best_path if token.arc is not None]
    ends = [*starts[1:], forest.graph.final]
    return [
        min(1.0, of_end.get(end, 0.0)) if choice == 3 or arc.boundary is None else arc.boundary
        for arc, choice, end in zip(chain.arcs, choices, ends, strict=True)
    ]
