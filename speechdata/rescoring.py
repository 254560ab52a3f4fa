"""From a recogniser's lattice to one fit for the search: trigram scores, a density, no silences."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeVar

from speechdata.lattice import Arc, Lattice
from speechdata.viterbi import Viterbi
from speechdata.weights import Weights

# The natural log probability of a word after a history, whose newest word comes first.
LanguageModel = Callable[[str, tuple[str, ...]], float]

_Key = TypeVar("_Key")

SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
# The bigram pass keeps this many times the density, for the trigram to choose among.
_FIRST_PASS_SURPLUS = 3
_FIRST_PASS_BEAM = 25.0


def prepare(
    lattice: Lattice, weights: Weights, model: LanguageModel | None, density: float | None
) -> Lattice:
    """Add trigram scores unless the lattice has its own, and prune to `density` unless None."""
    if model is None or lattice.has_language_scores or lattice.is_chain:
        return without_silences(prune(lattice, weights, density), weights)
    if density is not None:
        bigram = expand(lattice, model, order=2, weights=weights, beam=_FIRST_PASS_BEAM)
        lattice = prune(bigram, weights, density * _FIRST_PASS_SURPLUS)
    trigram = expand(without_silences(lattice, weights), model, order=3, weights=weights)
    return prune(trigram, weights, density)


def viterbi(lattice: Lattice, weights: Weights) -> Viterbi[Arc]:
    return Viterbi(lattice.arcs, lattice.final, [weights.word_score(arc) for arc in lattice.arcs])


def expand(
    lattice: Lattice, model: LanguageModel, *, order: int, weights: Weights, beam: float = math.inf
) -> Lattice:
    """Split nodes by their n-gram history, so that each arc has one language score.

    A history that reaches a node more than `beam` behind the best one is not followed.
    """
    if not lattice.arcs:
        return lattice
    histories: list[dict[tuple[str, ...], int]] = [{} for _ in range(lattice.final + 1)]
    histories[0][(SENTENCE_START,)] = 0
    histories[-1][()] = 1
    forward = [0.0, -math.inf]
    order_of_nodes = []
    links = []
    for node, leaving in enumerate(lattice.outgoing()):
        floor = max(forward[state] for state in histories[node].values()) - beam
        for history, source in histories[node].items():
            order_of_nodes.append(source)
            if forward[source] < floor:
                continue
            steps: dict[str | None, tuple[float, tuple[str, ...]]] = {None: (0.0, history)}
            for arc in leaving:
                if arc.word is not None and arc.word not in steps:
                    steps[arc.word] = model(arc.word, history), (arc.word, *history)[: order - 1]
                language, after = steps[arc.word]
                if arc.target == lattice.final:
                    language += model(SENTENCE_END, after)
                    after = ()
                target = histories[arc.target].setdefault(after, len(forward))
                score = forward[source] + weights.acoustic * arc.acoustic + weights.ngram * language
                if target == len(forward):
                    forward.append(score)
                elif score > forward[target]:
                    forward[target] = score
                links.append((source, target, arc, language))
    rank = {state: index for index, state in enumerate(order_of_nodes)}
    arcs = (
        Arc(rank[source], rank[target], arc.word, arc.start, arc.end, arc.acoustic, language)
        for source, target, arc, language in links
    )
    return Lattice.from_arcs(arcs, 0, rank[1], has_language_scores=True)


def prune(lattice: Lattice, weights: Weights, density: float | None) -> Lattice:
    """Keep the best paths, up to `density` hypotheses for each word of the best one."""
    if density is None or lattice.is_chain:
        return lattice
    paths = viterbi(lattice, weights)
    losses = paths.losses()
    best: dict[Hashable, float] = {}
    for arc, loss in zip(lattice.arcs, losses, strict=True):
        if arc.word is not None and loss < best.get(arc.hypothesis, math.inf):
            best[arc.hypothesis] = loss
    allowed = int(density * max(1, sum(arc.word is not None for arc in paths.best_path())))
    if len(best) <= allowed:
        return lattice
    limit = max(sorted(best.values())[allowed] - 1e-5, 1e-5)
    return within(lattice, losses, limit)


def within(lattice: Lattice, losses: list[float], limit: float) -> Lattice:
    """The arcs whose best path loses no more than `limit`."""
    kept = (arc for arc, loss in zip(lattice.arcs, losses, strict=True) if loss <= limit)
    return Lattice.from_arcs(
        kept, 0, lattice.final, has_language_scores=lattice.has_language_scores
    )


def without_silences(lattice: Lattice, weights: Weights) -> Lattice:
    """Fold each silence's scores into a word beside it. Its time remains as a pause."""
    if all(arc.word is not None for arc in lattice.arcs):
        return lattice
    best_path = viterbi(lattice, weights).best_path()
    if all(arc.word is None for arc in best_path):
        return replace(lattice, arcs=(), final=0)
    outgoing = lattice.outgoing()
    # For each node, the best silent way to every node where a word starts or the turn ends.
    silent: list[dict[int, Arc]] = [{} for _ in outgoing]
    for node in reversed(range(len(outgoing))):
        if node == lattice.final or any(arc.word is not None for arc in outgoing[node]):
            silent[node][node] = Arc(node, node, None)
        for arc in outgoing[node]:
            for onward in silent[arc.target].values() if arc.word is None else ():
                _keep_better(silent[node], onward.target, _join(arc, onward, arc), weights)
    words = [
        [
            _join(arc, onward, arc)
            for arc in leaving
            if arc.word is not None
            for onward in silent[arc.target].values()
        ]
        for leaving in outgoing
    ]
    words[0] = [_join(lead, arc, arc) for lead in silent[0].values() for arc in words[lead.target]]
    arcs: dict[Hashable, Arc] = {}
    for leaving in words:
        for arc in leaving:
            _keep_better(arcs, arc[:5], arc, weights)
    return Lattice.from_arcs(
        arcs.values(), 0, lattice.final, has_language_scores=lattice.has_language_scores
    )


def _join(first: Arc, second: Arc, label: Arc) -> Arc:
    acoustic = first.acoustic + second.acoustic
    language = first.language + second.language
    return Arc(first.source, second.target, label.word, label.start, label.end, acoustic, language)


def _keep_better(arcs: dict[_Key, Arc], key: _Key, arc: Arc, weights: Weights) -> None:
    if key not in arcs or weights.word_score(arc) > weights.word_score(arcs[key]):
        arcs[key] = arc
