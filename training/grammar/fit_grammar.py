"""Train a grammar's statistics on a corpus: `prosparse grammar train`.

Rule probabilities are trained by expectation maximisation. Each round counts how often each rule is
used in the trees of the corpus, weighted by their present probabilities (the inside-outside
algorithm), and makes these counts the new probabilities.

If a turn has labelled brackets, a tree counts less for each of its constituents that is not among
them. This is a soft form of Pereira and Schabes (1992), who leave out trees that cross a bracket.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from parsing.formalism import traces
from parsing.formalism.grammar import Grammar, Rule
from parsing.formalism.lexicon import Entry
from parsing.formalism.probabilities import Statistics, apply, word_class
from parsing.glr.budget import Budget, collector_paused
from parsing.glr.forest import Family, Node
from parsing.glr.unpacking import n_best
from parsing.search.parser import Parser
from prosody.arrays import Doubles
from speechdata.errors import InputError
from speechdata.lattice import Lattice
from speechdata.turn import Turn
from speechdata.weights import Weights
from training.corpora.corpus import ends_clause
from training.grammar.fit_preferences import ParsedTurn, Spans, fit_preferences
from training.grammar.tree_bank import TREES_A_TURN, TreeBank
from training.hypergraph import Hypergraph
from training.progress import Progress

_ROUNDS = 12
# A turn that takes more steps to parse is left out.
_MOST_STEPS = 60_000
# The log weight of a constituent of several words that the corpus does not have.
_UNLABELLED_SPAN = -3.0
# Added to every count, so that no rule becomes impossible.
_SMOOTHING = 0.1
# Words that are counted less often share one probability with the unseen words of their category.
_LEAST_WORD_COUNT = 0.3
# The parameter of the edges that apply no rule or entry. Its probability is always 1.
_NO_PARAMETER = 0


class _Edge(NamedTuple):
    """The number of the rule or entry that an edge applies, and a fixed addition to its score."""

    parameter: int = _NO_PARAMETER
    bias: float = 0.0


def fit_statistics(grammar: Grammar, turns: Sequence[Turn], progress: Progress) -> Statistics:
    """Train all that a grammar's file of statistics holds.

    The rule probabilities come first, as they choose the trees of the tree bank, and the
    preferences are learnt on top of them. Turns that the grammar cannot parse are left out.
    """
    with collector_paused():
        return _fit_statistics(grammar, turns, progress)


def _fit_statistics(grammar: Grammar, turns: Sequence[Turn], progress: Progress) -> Statistics:
    probabilities = _fit_probabilities(grammar, turns, progress)
    parser = Parser(apply(Statistics(probabilities, {}, {}, {}, {}, {}), grammar))
    bank = TreeBank(parser)

    def banked() -> Iterator[ParsedTurn]:
        for parsed in _parse_all(parser, turns, progress, "tree bank"):
            bank.add(n_best(parsed.forest, TREES_A_TURN))
            yield parsed

    bracketed = (parsed for parsed in banked() if parsed.brackets is not None)
    preferences = fit_preferences(bracketed, progress)
    return Statistics(
        probabilities,
        bank.contexts(),
        bank.predicates(),
        preferences,
        bank.heads(),
        bank.categories(),
    )


def _fit_probabilities(
    grammar: Grammar, turns: Sequence[Turn], progress: Progress
) -> dict[str, float]:
    """P(rule | mother) and P(word | category), by the names of the rules and entries."""
    entries = [entry for of_word in grammar.lexicon.entries.values() for entry in of_word]
    entries += [entry for _, entry in grammar.lexicon.guesses]
    category_of = {entry.name: entry.symbol for entry in entries if entry.name}
    # A category with a trace in it, such as VP/NP, counts as the plain one.
    category_of |= {rule.name: traces.split(rule.mother).base for rule in grammar.rules}
    parameters = {name: number for number, name in enumerate(category_of, _NO_PARAMETER + 1)}
    # The parameters of one category add up to 1. _NO_PARAMETER is alone in a category of its own.
    _, categories = np.unique(["", *category_of.values()], return_inverse=True)

    hypergraph = Hypergraph[_Edge]()
    for parsed in _parse_all(Parser(grammar), turns, progress, "parsing"):
        edge_of = partial(_edge, parameters, parsed.graph.words_before(), parsed.brackets)
        hypergraph.add_root(hypergraph.add_forest(parsed.forest, edge_of), _Edge())
    if not hypergraph.roots:
        raise InputError("the grammar parses none of the turns")
    layers = hypergraph.layered(torch.device("cpu"))
    parameter_of_edge, biases = map(torch.tensor, zip(*hypergraph.labels, strict=True))

    def category_totals(counts: Doubles) -> Doubles:
        return np.bincount(categories, counts + _SMOOTHING).astype(np.float64)[categories]

    counts = np.ones(len(categories))
    for done in range(1, _ROUNDS + 1):
        probabilities = (counts + _SMOOTHING) / category_totals(counts)
        scores = torch.tensor(np.log(probabilities), requires_grad=True)
        likelihoods = layers.log_partition(scores[parameter_of_edge] + biases)
        # The gradient of the log partition function is the expected count.
        counts = torch.autograd.grad(likelihoods.sum(), scores)[0].numpy()
        likelihood = likelihoods.mean().item()
        progress("inside-outside", done, _ROUNDS, f"log likelihood a turn {likelihood:.3f}")

    totals = category_totals(counts)
    trained = {}
    for name, number in parameters.items():
        is_entry = " : " in name
        if is_entry and counts[number] < _LEAST_WORD_COUNT:
            trained[word_class(name)] = float(_SMOOTHING / totals[number])
        else:
            trained[name] = float((counts[number] + _SMOOTHING) / totals[number])
    return trained


def _edge(
    parameters: dict[str, int],
    words_before: list[int],
    brackets: Spans | None,
    node: Node,
    family: Family,
) -> _Edge:
    origin, _, rest = family
    if not isinstance(origin, Rule | Entry):
        return _Edge()
    start, end = words_before[node.start], words_before[node.end]
    # Several constituents may have one span. It is charged once, at the one that branches.
    branches = rest is not None and start < words_before[rest.start] < end
    is_unlabelled = branches and brackets is not None and (start, end) not in brackets
    parameter = parameters.get(origin.name, _NO_PARAMETER)
    return _Edge(parameter, _UNLABELLED_SPAN if is_unlabelled else 0.0)


def _brackets(turn: Turn) -> Spans | None:
    labelled = turn.labels.get("brackets")
    return {(start, end) for start, end in labelled} if isinstance(labelled, list) else None


def _parse_all(
    parser: Parser, turns: Sequence[Turn], progress: Progress, stage: str
) -> Iterator[ParsedTurn]:
    """The turns that parse. A PSCB may stand only at a turn's end, or where the corpus allows."""
    for done, turn in enumerate(turns, 1):
        progress(stage, done, len(turns), "")
        if not turn.words:
            continue
        graph = parser.graph(Lattice.from_words(turn.words), Weights())
        words_before = graph.words_before()
        allowed_ends = {len(turn.words)} | {
            count
            for count, word in enumerate(turn.words, 1)
            if ends_clause(word) or word.labels.get("boundary") == "MU"
        }
        tokens = [
            token
            for token in graph.tokens
            if not token.is_pscb or words_before[token.source] in allowed_ends
        ]
        forest = parser.forest_of(graph, tokens, Budget(_MOST_STEPS))
        if forest is not None:
            yield ParsedTurn(graph, forest, _brackets(turn))
