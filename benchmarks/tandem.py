"""The tandem on real lattices: beside A*, beside unifying every edge, and without prosody."""

import math
import resource
import time

import common
import trials

from parsing.glr.budget import Budget, collector_paused
from parsing.search.parser import Parser
from parsing.tandem.checked_trees import CheckedTrees
from parsing.tandem.hypotheses import rounds_of_hypotheses
from parsing.tandem.messages import Channel
from parsing.tandem.strategy import Tandem
from parsing.tandem.tree_decoder import TreeDecoder
from prosparse._engine.resources import Resources
from prosparse._options import Settings
from speechdata.weights import Weights
from training.evaluation.metrics import align

HYPOTHESES = 30_000


def first_round(
    resources: Resources, items: list[trials.Item], every_edge: bool
) -> tuple[float, int]:
    """The seconds of the unification after the decoder's first pass, and that pass's edges."""
    grammar, weights = resources.parser.grammar, resources.weights
    tandem = Tandem(Parser(grammar, cache=True))
    watch, edges = common.Stopwatch(), 0
    for _, lattice in items:
        graph = tandem.parser.graph(lattice, weights)
        channel = Channel(tandem.parser, [], graph)
        decoder = TreeDecoder(tandem.backbone(weights), graph, next(rounds_of_hypotheses(graph)))
        unpacker = CheckedTrees(tandem.backbone(weights), channel, Budget(), exhaustive=False)
        with collector_paused():
            passive = [edge for ending in decoder.run(Budget()) for edge in ending]
            edges += decoder.edges
            goals = [edge for ending in decoder.goals(Budget()) for edge in ending]
            with watch:
                if every_edge:
                    for edge in passive + goals:
                        rank = 0
                        while unpacker.ranked(edge, rank):
                            rank += 1
                else:
                    any(unpacker.ranked(edge, 0) for edge in goals)
    return watch.seconds, edges


def largest(resources: Resources, items: list[trials.Item], weights: Weights) -> None:
    """The recogniser's lattices at a high density, one after the other."""
    parts: list[trials.Item] = []
    count = 0
    for turn, _ in items:
        parts += trials.scored([turn], resources.model, 200)
        count += parts[-1].lattice.count_hypotheses()
        if count >= HYPOTHESES:
            break
    lattice = trials.one_after_another(parts)
    started = time.process_time()
    parse = Tandem(resources.parser).parse(lattice, weights, trials.LIMITS)
    print(
        f"{count} hypotheses on {len(lattice.arcs)} arcs: {parse.status} in "
        f"{time.process_time() - started:.0f} s, "
        f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )


def main() -> None:
    options = common.arguments(__doc__, turns=109)
    guided, control = (Resources(Settings(prosody=one), "en") for one in (True, False))
    weights = guided.weights
    items = trials.scored(
        trials.load(options.data / "librispeech/test.jsonl", options.turns), guided.model
    )
    runs = {
        "A*": trials.run(Parser(guided.parser.grammar, cache=True), items, weights),
        "tandem": trials.run(Tandem(guided.parser), items, weights),
        "tandem, no prosody": trials.run(Tandem(control.parser), items, weights),
    }
    for name, trial in runs.items():
        print(
            f"{name}: {trial.parsed} of {len(items)} parsed, {trial.seconds / len(items):.3f} s a "
            f"turn, word error rate {trial.report['figures']['wer']:.3f}"
        )
    spoken = [[word.word for word in turn.words] for turn, _ in items]
    for side, name in enumerate(("DMP", "DMPS")):
        pairs = zip(spoken, runs["tandem"].parses, strict=True)
        errors = sum(align(words, parse.prefixes[side])[0] for words, parse in pairs)
        print(f"{name} word accuracy: {1 - errors / sum(map(len, spoken)):.3f}")
    (asked, edges), (every, _) = (first_round(guided, items, one) for one in (False, True))
    print(f"unifying on request: {asked:.1f} s; every edge takes {every / asked:.1f} times that")
    print(f"prosody saves {1 - edges / first_round(control, items, False)[1]:.0%} of the edges")
    both = zip(runs["tandem"].parses, runs["tandem, no prosody"].parses, strict=True)
    ratios = [math.log(a.readings / b.readings) for a, b in both if a.readings and b.readings]
    print(
        f"and {1 - math.exp(sum(ratios) / len(ratios)):.1%} of the readings (geometric mean)",
        flush=True,
    )
    largest(guided, items, weights)


if __name__ == "__main__":
    main()
