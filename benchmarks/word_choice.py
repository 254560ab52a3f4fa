"""What the grammar says about words: `parse` on lattices, beside the best path and a grid search.

The folder is one that dialogues.py wrote. The grid is searched on its train split, and sets the
n-gram's weight α, the word penalty and the weight of prosody β. The test split then goes to:

    best path    `score`, with the grid's α and word penalty
    grid         `parse`, with the grid's weights, no rule scores and no cues
    end to end   `parse`, as the English model was trained
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import common  # noqa: F401 (it limits the threads, and must come before numpy)
import stages
import trials

from parsing.readers.loading import load_grammar
from prosparse._engine.decide import decide
from prosparse._engine.read import read
from prosparse._engine.recognize import RecognizedTurn
from prosparse._engine.resources import Resources
from prosparse._engine.score import score
from prosparse._engine.search import search
from prosparse._options import Settings
from speechdata.lattice import Lattice
from speechdata.lattices import rescoring
from speechdata.lattices.distinct_paths import thinned
from speechdata.lattices.viterbi import Viterbi
from speechdata.turn import Turn
from speechdata.weights import Weights
from training.evaluation.metrics import Tally, align

ALPHAS, PENALTIES, BETAS = (0.7, 0.9, 1.1, 1.3), (0.0, 0.5, 1.0, 1.5), (0.5, 1.0, 1.5, 2.0)
# β needs the detectors' scores on every arc, which are slow to get.
TURNS_FOR_BETA = 60
# No weights of the grid choose a path that is this far from the best, or this far down the list.
WIDE_BEAM, PATHS_A_WORD = 10.0, 3


def errors(turns: Sequence[Turn], lattices: Sequence[Lattice], weights: Weights) -> int:
    """The word errors of the best paths. An arc with a boundary score gets its likelier choice."""
    total = 0
    for turn, lattice in zip(turns, lattices, strict=True):
        scores = [
            weights.word_score(arc)
            + (0 if arc.boundary is None else weights.prosodic_score(0.5 + abs(arc.boundary - 0.5)))
            for arc in lattice.arcs
        ]
        path = Viterbi(lattice.arcs, lattice.final, scores).best_path()
        total += align([word.word for word in turn.words], [arc.word for arc in path])[0]
    return total


def heard(turn: Turn, resources: Resources, weights: Weights) -> RecognizedTurn:
    loaded = read(replace(turn, words=None, labels={}), resources.settings)
    return RecognizedTurn(loaded, rescoring.prepare(loaded.content, weights, None, None), weights)


def grid_search(turns: Sequence[Turn], resources: Resources) -> Weights:
    first = Weights(ngram=1.0, word_penalty=0.5)
    silent = (heard(replace(turn, audio=None), resources, first) for turn in turns)
    lattices = [thinned(one.lattice, first, WIDE_BEAM, PATHS_A_WORD) for one in silent]
    grid = (Weights(ngram=a, word_penalty=p) for a, p in product(ALPHAS, PENALTIES))
    best = min(grid, key=lambda weights: errors(turns, lattices, weights))
    step = max(1, len(turns) // TURNS_FOR_BETA)
    scored = [
        score(heard(turn, resources, best), resources).detectors.score_lattice(lattice, best)
        for turn, lattice in zip(turns[::step], lattices[::step], strict=True)
    ]
    grid = (replace(best, prosody=beta) for beta in BETAS)
    return min(grid, key=lambda weights: errors(turns[::step], scored, weights))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder with train.jsonl and test.jsonl")
    parser.add_argument("--turns", type=int, default=10**6, help="at most, of each split")
    options = parser.parse_args()
    train, test = (
        trials.load(options.corpus / f"{split}.jsonl", options.turns) for split in ("train", "test")
    )
    trained, untrained = Resources(Settings(), "en"), Resources(Settings(), "en")
    untrained.grammar = load_grammar("english")
    of_grid = grid_search(train, trained)
    print(f"the grid chose {of_grid}", flush=True)

    best_path, grid, end_to_end = Tally(), Tally(), Tally()
    for turn in test:
        scored = score(heard(turn, trained, of_grid), trained)
        best_path.add(turn, decide(scored, trained).to_dict())
        # Both searches get the same scores of boundaries, which are computed once.
        lattice = scored.detectors.score_lattice(scored.recognized.lattice, of_grid)
        scored.detectors.score_lattice = lambda *_, lattice=lattice: lattice
        grid.add(turn, decide(search(scored, untrained), untrained).to_dict())
        scored = replace(scored, recognized=replace(scored.recognized, weights=trained.weights))
        end_to_end.add(turn, decide(search(scored, trained), trained).to_dict())
    print(f"{len(test)} turns, {sum(len(turn.words) for turn in test)} words")
    for name, ours, theirs in (
        ("best path -> grid", grid, best_path),
        ("best path -> end to end", end_to_end, best_path),
        ("grid -> end to end", end_to_end, grid),
    ):
        print(name)
        stages.print_differences(ours, theirs)


if __name__ == "__main__":
    main()
