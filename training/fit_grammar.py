"""Training rule probabilities by inside-outside, on brackets where a corpus has them.

As in Pereira and Schabes (1992), a tree counts less for each constituent that is not a labelled
bracket. With no brackets it is plain expectation maximisation over the grammar's own readings.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from parsing.budget import Budget
from parsing.categories import Category
from parsing.forest import Forest
from parsing.grammar import Grammar
from parsing.graph import SearchGraph, Token
from parsing.parser import Parser
from parsing.probabilities import word_class
from prosody.features import Doubles
from prosody.hypotheses import Indices
from speechdata.errors import InputError
from speechdata.lattice import Lattice
from speechdata.turn import Turn
from speechdata.weights import Weights
from training.corpus import ends_clause
from training.progress import Progress

_ROUNDS = 12
_MOST_STEPS = 60_000
# The log weight of a constituent of several words that the corpus does not have.
_UNLABELLED_SPAN = -3.0
_SMOOTHING = 0.1
_LEAST_COUNT = 0.3


class _Families(NamedTuple):
    """The families of many forests, as arrays. Node 0 stands for no daughter."""

    mother: Indices
    first: Indices
    rest: Indices
    parameter: Indices
    bias: Doubles


def fit_probabilities(
    grammar: Grammar, turns: Sequence[Turn], progress: Progress
) -> dict[str, float]:
    """P(rule | mother) and P(word | category), by the names of rules and entries."""
    entries = [entry for own in grammar.lexicon.entries.values() for entry in own]
    entries += [entry for _, entry in grammar.lexicon.guesses]
    symbols = {entry.name: entry.symbol for entry in entries if entry.name}
    symbols |= {rule.name: rule.mother.partition("/")[0] for rule in grammar.rules}
    number = {name: index for index, name in enumerate(["", *symbols])}
    groups = np.unique(["", *symbols.values()], return_inverse=True)[1]

    layers, roots = _gather(Parser(grammar), turns, number, progress)
    if not len(roots):
        raise InputError("the grammar parses none of the turns")
    counts = np.ones(len(number))
    for done in range(1, _ROUNDS + 1):
        probabilities = (counts + _SMOOTHING) / np.bincount(groups, counts + _SMOOTHING)[groups]
        counts, likelihood = _expected_counts(layers, roots, np.log(probabilities))
        progress("inside-outside", done, _ROUNDS, f"log likelihood a turn {likelihood:.3f}")
    totals = np.bincount(groups, counts + _SMOOTHING)[groups]
    trained = {}
    for name, count, total in zip(symbols, counts[1:].tolist(), totals[1:].tolist(), strict=True):
        if " : " in name and count < _LEAST_COUNT:
            trained[word_class(name)] = _SMOOTHING / total
        else:
            trained[name] = (count + _SMOOTHING) / total
    return trained


def _gather(
    parser: Parser, turns: Sequence[Turn], number: dict[str, int], progress: Progress
) -> tuple[list[_Families], Indices]:
    """The families by their node's height, and a root for each turn that parses."""
    rows: dict[int, list[tuple[int, int, int, int, float]]] = defaultdict(list)
    roots = []
    size = 1
    for done, turn in enumerate(turns, 1):
        progress("parsing", done, len(turns), "")
        for graph, forest in _forests(parser, turn):
            labelled = turn.labels.get("brackets")
            spans = {tuple(span) for span in labelled} if isinstance(labelled, list) else None
            words_before = graph.words_before()
            index = {node: size + offset for offset, node in enumerate(forest.nodes)}
            heights: Counter[object] = Counter()
            for node in forest.nodes:
                height = heights[node] = 1 + max(
                    (heights[child] for child in node.children()), default=0
                )
                start, end = words_before[node.start], words_before[node.end]
                is_wrong = spans is not None and end - start > 1 and (start, end) not in spans
                for origin, first, rest in node.families:
                    is_word = isinstance(first, Token)
                    # A span is charged once, at the lowest constituent that covers it.
                    is_charged = (
                        is_wrong
                        and isinstance(node.label, Category)
                        and rest is not None
                        and start < words_before[rest.start] < end
                    )
                    parameter = number.get(origin.name, 0) if origin else 0
                    below = 0 if is_word else index.get(first, 0)
                    rows[height].append(
                        (
                            index[node],
                            below,
                            index.get(rest, 0) if rest else 0,
                            parameter,
                            _UNLABELLED_SPAN * is_charged,
                        )
                    )
            size += len(index)
            top = 1 + max(heights.values())
            rows[top] += [(size, index[root], 0, 0, 0.0) for root in forest.roots]
            roots.append(size)
            size += 1
    layers = []
    for _, own in sorted(rows.items()):
        table = np.array(own)
        mother, first, rest, parameter = table[:, :4].T.astype(np.int64)
        layers.append(_Families(mother, first, rest, parameter, table[:, 4]))
    return layers, np.array(roots, np.int64)


def _forests(parser: Parser, turn: Turn) -> Iterator[tuple[SearchGraph, Forest]]:
    """The forest of a turn, if it has one. A PSCB may stand only where the corpus allows it."""
    words = turn.words or ()
    graph = SearchGraph(
        Lattice.from_words(words), parser.grammar.lexicon, Weights(), pscb=parser.uses_prosody
    )
    before = graph.words_before()
    allowed = {len(words)} | {
        i
        for i, word in enumerate(words, 1)
        if ends_clause(word) or word.labels.get("boundary") == "MU"
    }
    tokens: Iterable[Token] = (
        one for one in graph.tokens if not one.is_pscb or before[one.source] in allowed
    )
    forest = parser.forest_of(graph, tokens, Budget(_MOST_STEPS)) if words else None
    if forest is not None:
        yield graph, forest


def _expected_counts(
    layers: list[_Families], roots: Indices, scores: Doubles
) -> tuple[Doubles, float]:
    scores[0] = 0
    inside = np.full(roots.max() + 1, -np.inf)
    inside[0] = 0
    totals = []
    for layer in layers:
        totals.append(
            inside[layer.first] + inside[layer.rest] + scores[layer.parameter] + layer.bias
        )
        np.logaddexp.at(inside, layer.mother, totals[-1])
    # The probability that a turn's tree uses each node.
    use = np.zeros(len(inside))
    use[roots] = 1
    counts = np.zeros(len(scores))
    for layer, total in zip(reversed(layers), reversed(totals), strict=True):
        share = use[layer.mother] * np.exp(total - inside[layer.mother])
        np.add.at(use, layer.first, share)
        np.add.at(use, layer.rest, share)
        np.add.at(counts, layer.parameter, share)
    return counts, float(inside[roots].mean())
