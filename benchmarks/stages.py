"""What parsing adds: `parse` beside `score` on the same turns, with paired intervals.

The detectors run once for both stages. The recogniser's own marks are shown where a corpus has any.
"""

import argparse
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import common  # noqa: F401 (it limits the threads, and must come before numpy)
import trials

from prosparse._batch.evaluation import _unlabelled
from prosparse._engine.decide import decide
from prosparse._engine.engine import Engine
from prosparse._engine.read import read
from prosparse._engine.recognize import RecognizedTurn
from prosparse._engine.resources import Resources
from prosparse._engine.score import ScoredTurn, score
from prosparse._engine.search import search
from prosparse._options import DEFAULT_BATCH_SIZE, Settings
from speechdata.lattice import Lattice
from speechdata.lattices import rescoring
from speechdata.result import Result
from speechdata.turn import Turn
from training.corpora.recordings import Recording
from training.evaluation.metrics import Tally
from training.evaluation.report import differences, summarise

CORPORA = ("ami", "calls", "librispeech", "bundestag")
FIGURES = ("wer", "boundary_f1", "punctuation_f1", "sentence_f1", "question_f1", "reparandum_f1")
FIGURES += ("act_accuracy", "boundary_accuracy", "boundary_class_average")
NO_TREES = {"grammar": 0.0, "fragment_penalty": 0.0}


def scored_turns(engine: Engine, turns: Sequence[Turn]) -> Iterator[ScoredTurn]:
    for first in range(0, len(turns), DEFAULT_BATCH_SIZE):
        shown = [_unlabelled(turn, "marked") for turn in turns[first : first + DEFAULT_BATCH_SIZE]]
        for outcome in engine.run_together(shown, "score"):
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome.scored


def scored_lattices(resources: Resources, turns: Sequence[Turn]) -> Iterator[ScoredTurn]:
    """Each turn's own lattice, or else PocketSphinx's, which is cached."""
    for turn in turns:
        loaded = read(_unlabelled(turn, "audio"), resources.settings)
        if isinstance(loaded.content, Lattice):
            lattice = rescoring.prepare(loaded.content, resources.weights, None, trials.DENSITY)
        else:
            lattice = Recording(turn.audio).lattice(trials.DENSITY)
        yield score(RecognizedTurn(loaded, lattice, resources.weights), resources)


def print_differences(ours: Tally, theirs: Tally) -> None:
    """Each figure of the other system, ours, and the 95% interval of the difference."""
    after, before = summarise(ours)["figures"], summarise(theirs)["figures"]
    for name, change in differences(ours, theirs).items():
        if name in FIGURES:
            low, high = change.get("interval", (0, 0))
            print(
                f"  {name}: {before[name]:.4f} -> {after[name]:.4f}, "
                f"{change['difference']:+.4f} ({low:+.4f} to {high:+.4f})",
                flush=True,
            )


def parse_with(scored: ScoredTurn, resources: Resources, changes: Mapping[str, float]) -> Result:
    recognized = replace(scored.recognized, weights=replace(resources.weights, **changes))
    return decide(search(replace(scored, recognized=recognized), resources), resources)


def compare(
    turns: Sequence[Turn],
    scored: Iterable[ScoredTurn],
    resources: Resources,
    changes: Mapping[str, float],
    control: Resources | None = None,
) -> Tally:
    """`changes` are to the search's weights, and leave the best path of `score` as it is.

    `control` has no cues. It shows what the search gains when its trees count for nothing.
    """
    alone, parsed, blind = Tally(), Tally(), Tally()
    statuses: Counter[str] = Counter()
    for turn, before in zip(turns, scored, strict=True):
        alone.add(turn, decide(before, resources).to_dict())
        result = parse_with(before, resources, changes)
        parsed.add(turn, result.to_dict())
        statuses[result.status] += 1
        if control is not None:
            blind.add(turn, parse_with(before, control, NO_TREES).to_dict())
    print(f"  {len(turns)} turns in {len(alone.counts)} groups: {dict(statuses)}")
    print_differences(parsed, alone)
    if control is not None:
        print("  from a search whose trees count for nothing")
        print_differences(parsed, blind)
    return parsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the corpora")
    parser.add_argument("corpora", nargs="*", default=CORPORA)
    parser.add_argument("--split", default="test")
    parser.add_argument("--turns", type=int, default=10**6, help="at most, of each corpus")
    parser.add_argument("--lattices", action="store_true", help="in place of the true words")
    parser.add_argument("--weights", type=json.loads, default={}, help="for the search, as JSON")
    parser.add_argument("--detector", default="all", help="such as both, the papers' own")
    options = parser.parse_args()
    engine = Engine(Settings(detector=options.detector))
    for corpus in options.corpora:
        print(corpus)
        turns = trials.load(options.data / corpus / f"{options.split}.jsonl", options.turns)
        resources = engine.resources(turns[0].language)
        scored = (
            scored_lattices(resources, turns) if options.lattices else scored_turns(engine, turns)
        )
        control = None
        if options.lattices:
            control = Resources(Settings(), turns[0].language)
            control.grammar = replace(resources.grammar, clause_cues={})
        compare(turns, scored, resources, options.weights, control)


if __name__ == "__main__":
    main()
