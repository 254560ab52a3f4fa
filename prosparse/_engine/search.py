"""Step 4, search: let the parser choose the words and the clauses, guided by the boundaries.

With a grammar that has robust rules this takes two passes. The first chooses the words, if there is
a choice. The detectors then score that chain, and the second pass cuts it into clauses.

The lattice is searched in pieces, whose parses are then joined into one. Each speaker's words are
a piece of their own. A long turn is cut further, at its likeliest clause boundaries. A cut ends a
clause, but whether it ends a sentence is decided later, from scores that see across it.
"""

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

from parsing.formalism.compounds import join_compounds
from parsing.glr.budget import Limits
from parsing.robust.assembly import Evidence
from parsing.search.interpretation import analyses_of
from parsing.search.search_result import Parse, joined
from prosody.decisions import BOUNDARY_THRESHOLD
from prosody.scores import Scores
from prosparse._engine.resources import Resources
from prosparse._engine.score import ScoredTurn
from prosparse._engine.speakers import speaker_runs
from speechdata.lattice import Arc, Lattice
from speechdata.lattices import pieces
from speechdata.result import Analysis
from speechdata.turn import Seconds
from speechdata.weights import Weights
from training.progress import Progress, silent


class _Chosen(NamedTuple):
    """The words of a piece, the strict search's parse if that ran, and what it took."""

    path: Sequence[Arc]
    strict: Parse | None
    steps: int
    seconds: Seconds


def search(scored: ScoredTurn, resources: Resources, progress: Progress = silent) -> ScoredTurn:
    """Parse a turn. Other words than before may win, and the boundaries may be revised."""
    settings, parser, weights = resources.settings, resources.parser, scored.recognized.weights
    steps = round(Limits().steps_per_word * settings.budget)
    limits = Limits(steps, time_limit=settings.time_limit, exhaustive=settings.exhaustive)
    spans = _choose_pieces(scored, parser.uses_prosody)
    competes = scored.scores.boundary is not None and resources.repairs_compete

    def report(stage: str, done: int) -> None:
        if len(spans) > 1:
            progress(stage, done, len(spans), "")

    chosen = []
    for done, span in enumerate(spans, 1):
        lattice = join_compounds(_piece(scored, span, parser.uses_prosody), parser.grammar.lexicon)
        chosen.append(_choose_words(lattice, resources, weights, limits, competes))
        if chosen[-1].steps:
            report("words", done)
    path = [arc for piece in chosen for arc in piece.path]
    is_unchanged = list(map(_as_heard, path)) == list(map(_as_heard, scored.path))
    scores = scored.scores if is_unchanged else scored.detectors.score_path(path)

    started = time.perf_counter()
    parses, first = [], 0
    boundaries = list(scores.boundary or ())
    for done, piece in enumerate(chosen, 1):
        stop = first + len(piece.path)
        parse = piece.strict
        if parse is None or competes or (parse.status == "partial" and resources.assembler):
            parse = _assemble(piece, scores.between(first, stop), resources, weights, limits)
            if boundaries and parse.boundaries:
                boundaries[first:stop] = parse.boundaries
        parses.append(parse)
        first = stop
        report("pieces", done)
    seconds = sum(piece.seconds for piece in chosen) + time.perf_counter() - started
    analyses = _best_combinations([analyses_of(parser, parse) for parse in parses], settings.nbest)
    return replace(
        scored,
        path=path,
        scores=replace(scores, boundary=boundaries or scores.boundary),
        parse=joined(parses),
        analyses=analyses,
        seconds=round(seconds, 6),
    )


def _choose_words(
    lattice: Lattice, resources: Resources, weights: Weights, limits: Limits, competes: bool
) -> _Chosen:
    settings = resources.settings
    assembler = resources.assembler if competes and settings.strategy == "astar" else None
    strategy = resources.strategy
    started = time.perf_counter()
    path: Sequence[Arc] = lattice.arcs
    strict, steps = None, 0
    if assembler is None or settings.nbest:
        strict = strategy.parse(lattice, weights, limits, nbest=settings.nbest)
        steps = strict.steps
    if assembler is None and strict is not None:
        path = strict.path
    elif assembler is not None and not lattice.is_chain:
        path, spent = assembler.choose_words(lattice, weights, replace(limits, started=started))
        steps += spent
    return _Chosen(path, strict, steps, time.perf_counter() - started)


def _assemble(
    piece: _Chosen, scores: Scores, resources: Resources, weights: Weights, limits: Limits
) -> Parse:
    """The clauses of the chosen words. With no boundary scores, they are all one clause."""
    assert resources.assembler is not None
    numbers = range(len(piece.path))
    boundaries = scores.boundary or [0.0] * len(numbers)
    arcs = tuple(
        arc._replace(source=number, target=number + 1, boundary=boundary)
        for number, arc, boundary in zip(numbers, piece.path, boundaries, strict=True)
    )
    evidence = Evidence.of(map(scores.is_reparandum, numbers), scores.reparandum, scores.question)
    # This has what the choice of the words left of the time limit.
    limits = replace(limits, started=time.perf_counter() - piece.seconds)
    chain = Lattice(arcs, len(arcs))
    parse = resources.assembler.parse(chain, weights, limits, evidence, BOUNDARY_THRESHOLD)
    parse = replace(parse, steps=piece.steps + parse.steps)
    if piece.strict is None:
        return parse
    return replace(parse, analyses=piece.strict.analyses, prefixes=piece.strict.prefixes)


def _choose_pieces(scored: ScoredTurn, uses_prosody: bool) -> list[range]:
    """Spans of the best path. With no boundary scores to go by, it is cut at pauses, if at all."""
    path, boundaries = scored.path, scored.scores.boundary if uses_prosody else None
    strengths = boundaries or pieces.pauses_after(path)
    longest = scored.recognized.longest_piece if boundaries or any(strengths) else math.inf
    spans = []
    for run in speaker_runs(path):
        words = slice(run.start, run.stop)
        cuts = pieces.choose_cuts(path[words], strengths[words], longest)
        spans += [range(run.start + start, run.start + end) for start, end in pairwise([0, *cuts])]
    return spans or [range(0)]


def _piece(scored: ScoredTurn, span: range, uses_prosody: bool) -> Lattice:
    """All paths beside a span of the best one, with the probability of a boundary on each arc."""
    lattice, path = scored.recognized.lattice, scored.path
    if span:
        lattice = pieces.between(lattice, path[span[0]].source, path[span[-1]].target)
    if not uses_prosody or scored.scores.boundary is None:
        return lattice
    if not lattice.is_chain:
        return scored.detectors.score_lattice(lattice, scored.recognized.weights)
    pairs = zip(lattice.arcs, scored.scores.boundary[span.start : span.stop], strict=True)
    return replace(lattice, arcs=tuple(arc._replace(boundary=value) for arc, value in pairs))


def _as_heard(arc: Arc) -> tuple[object, ...]:
    """All that the detectors see of a word."""
    return arc.word, arc.start, arc.end, arc.token


def _best_combinations(choices: Sequence[tuple[Analysis, ...]], count: int) -> tuple[Analysis, ...]:
    """The best analyses of a turn, from those of each piece. Their trees hang under one root."""
    if len(choices) == 1:
        return choices[0]
    best = [Analysis(0.0, "")]
    for analyses in choices:
        longer = (
            Analysis(before.score + after.score, f"{before.tree} {after.tree}")
            for before, after in product(best, analyses)
        )
        best = heapq.nlargest(count, longer, key=lambda analysis: analysis.score)
    return tuple(Analysis(round(whole.score, 4), f"(TURN{whole.tree})") for whole in best)
