"""The last stage of training: the search's weights, the rules and the clause cues, all together.

Each turn is searched once, and its rival clauses are kept. The structured loss over them (see
`structured_loss.py`) is then lowered for some epochs. A lattice teaches the choice of words and of
boundaries. A chain of words teaches only the latter, but needs no audio.

The boundary MLP is trained too, unless a text model or a tagger revises what it says.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from parsing.formalism.grammar import Grammar
from parsing.formalism.probabilities import fingerprint
from parsing.glr.budget import Limits
from parsing.robust.assembly import Assembler, Evidence, narrowed
from parsing.robust.clause_cues import GENERAL_CUE
from prosody.acoustics.contours import Contours
from prosody.acoustics.word_features import extract
from prosody.arrays import Floats
from prosody.hypotheses import Hypotheses
from prosody.model import Model
from prosody.scores import safe_log
from prosody.scoring import Scorer
from speechdata.errors import InputError
from speechdata.files import Dialect
from speechdata.formats import readers
from speechdata.lattice import Lattice
from speechdata.lattices import rescoring
from speechdata.recognition import sphinx
from speechdata.turn import Turn, Word
from speechdata.utterance import merge
from speechdata.weights import RuleChanges, Weights
from training.corpora.recordings import Recording
from training.end_to_end.parameters import BoundaryEvidence, Parameters
from training.end_to_end.rival_analyses import unfolded
from training.end_to_end.rival_clauses import RivalClause, rival_clauses
from training.end_to_end.structured_loss import Batch, SearchedTurn
from training.loop import Point, Run, fit

# Word hypotheses for each spoken word, as in Nöth et al. (1996), section 3.
_DENSITY = 12.0
_LEAST_TURNS_A_BATCH, _MOST_BATCHES = 4, 40
_LEARNING_RATE = 1e-4
_ITERATIONS_AN_EPOCH = 12
_STAGE = "end to end"
_LEAST_POSTERIOR = np.float32(1e-20)
# A rule or a cue is trained only if so many turns have it, and smaller changes are not stored.
_LEAST_TURNS = 5
_LEAST_CHANGE = 0.01
_PLAIN_CLASSES = ("M0", "M3")


class _Example(NamedTuple):
    """A searched turn, and for each arc its row of `BoundaryEvidence`."""

    turn: SearchedTurn
    fixed_logits: Floats
    features: Floats | None


def with_rivals(turns: Sequence[Turn], language: str, count: int) -> list[Turn]:
    """Up to `count` turns, evenly spread, whose words or boundaries the search could get wrong."""
    usable = [
        turn
        for turn in turns
        if turn.words and (_has_lattice(turn, language) or _has_boundaries(turn))
    ]
    return usable[:: max(1, math.ceil(len(usable) / count))]


def train_end_to_end(
    run: Run, model: Model, grammar: Grammar, train: Sequence[Turn], held_out: Sequence[Turn]
) -> None:
    """Change the model's weights, its changes to the grammar and perhaps its boundary MLP.

    `train` and `held_out` are turns that `with_rivals` has chosen.
    """
    if "boundary" not in model.detectors:
        raise InputError("end-to-end training needs a model that detects boundaries")
    searcher = _Searcher(run, model, grammar, all(turn.audio for turn in [*train, *held_out]))
    examples = searcher.examples(train, "forests")
    held_out_examples = searcher.examples(held_out, "forests, held out")
    if not examples or not held_out_examples:
        raise InputError("end-to-end training found no rival words or boundaries in the turns")
    earlier = model.rule_changes
    known = earlier.changes if earlier and earlier.grammar == fingerprint(grammar) else {}
    names = sorted(_common_names(examples, with_cues=searcher.has_cues) | known.keys())
    numbers = {name: number for number, name in enumerate(names)}
    batches = searcher.batches(examples, numbers)
    held_out_batches = searcher.batches(held_out_examples, numbers)
    first_changes = [known.get(name, 0.0) for name in names]
    parameters = Parameters(model.weights, first_changes, searcher.mlp, searcher.mlp_weight)

    def epoch(random: np.random.Generator) -> Iterator[tuple[Tensor, float]]:
        for done, index in enumerate(random.permutation(len(batches))):
            loss = len(batches) * parameters(*batches[index]) + parameters.penalty()
            yield loss / len(examples), done / len(batches)

    def held_out_loss() -> float:
        return sum(float(parameters(*batch)) for batch in held_out_batches) / len(held_out_examples)

    if searcher.mlp is None:
        _minimise(run, parameters.to(run.device), batches[0], len(examples), held_out_loss)
    else:
        fit(run, _STAGE, parameters, epoch, held_out_loss, _LEARNING_RATE)
    if not all(values.isfinite().all() for values in parameters.parameters()):
        raise InputError("end-to-end training diverged; give it more turns")
    learnt = dict(zip(numbers, parameters.changes().tolist(), strict=True))
    changes = _rebased(learnt, model.weights, parameters.weights()).items()
    kept = {name: round(change, 2) for name, change in changes if abs(change) >= _LEAST_CHANGE}
    model.weights = parameters.weights()
    model.rule_changes = RuleChanges(fingerprint(grammar), kept)
    if parameters.mlp is not None:
        model.detectors["boundary"].mlp = parameters.mlp


def _minimise(
    run: Run,
    parameters: Parameters,
    batch: tuple[Batch, BoundaryEvidence],
    turns: int,
    held_out_loss: Callable[[], float],
) -> None:
    """Find the optimum by L-BFGS. With no MLP there are few parameters, and the prior holds them.

    Small batches would leave the word cues far short of it, as their values are large and alike.
    """
    optimizer = torch.optim.LBFGS(
        parameters.parameters(), max_iter=_ITERATIONS_AN_EPOCH, line_search_fn="strong_wolfe"
    )

    def loss() -> Tensor:
        optimizer.zero_grad()
        value = (parameters(*batch) + parameters.penalty()) / turns
        value.backward()
        return value

    points = run.curves[_STAGE] = []
    for epoch in range(1, run.epochs + 1):
        optimizer.step(loss)
        with torch.no_grad():
            fitted, held_out = float(parameters(*batch)) / turns, held_out_loss()
        points.append(Point(epoch, fitted, held_out))
        run.progress(_STAGE, epoch, run.epochs, f"held-out loss {held_out:.4f}")


class _Searcher:
    """Searches labelled turns, with the model as it is before this stage.

    Attributes:
        has_cues: False for a grammar with no robust rules, as the strict search knows no cues.
        mlp: The boundary detector's MLP, if that is to be trained.
        mlp_weight: Its weight among the detector's classifiers.
    """

    def __init__(self, run: Run, model: Model, grammar: Grammar, has_audio: bool) -> None:
        self._run = run
        self._model = model
        self._assembler = Assembler.of(grammar)
        self.has_cues = bool(grammar.robust_rules)
        detector = model.detectors["boundary"]
        evidence, combination = detector.combination("all", "audio" if has_audio else "times")
        self.mlp_weight = combination.weights.get("mlp", 0.0)
        self.mlp = None if model.text or model.tagger else detector.mlp
        self._uses_audio = evidence == "audio" or self.mlp is None
        self._classes = _PLAIN_CLASSES if self.mlp is None else detector.classes

    def examples(self, turns: Sequence[Turn], stage: str) -> list[_Example]:
        """What the turns teach. One in which nothing competes teaches nothing."""
        examples: list[_Example] = []
        for done, turn in enumerate(turns, 1):
            examples += self._examples_of(turn)
            self._run.progress(stage, done, len(turns), "")
        return examples

    def batches(
        self, examples: Sequence[_Example], numbers: dict[str, int]
    ) -> list[tuple[Batch, BoundaryEvidence]]:
        """Each has its share of every corpus. With no MLP to train, there is only one."""
        device, most = self._run.device, 1 if self.mlp is None else _MOST_BATCHES
        count = min(math.ceil(len(examples) / _LEAST_TURNS_A_BATCH), most)
        batches = []
        for first in range(count):
            turns, logits, features = zip(*examples[first::count], strict=True)
            arrays = [logits] if self.mlp is None else [logits, features]
            tensors = [torch.as_tensor(np.concatenate(rows), device=device) for rows in arrays]
            evidence = BoundaryEvidence(self._classes, *tensors)
            batches.append((Batch(turns, numbers, device), evidence))
        return batches

    def _examples_of(self, turn: Turn) -> Iterator[_Example]:
        """With robust rules, the search chooses words and then boundaries. So does this."""
        lattice = _lattice(turn, self._model)
        if self.has_cues and not lattice.is_chain:
            yield from self._search(turn, lattice)
            lattice = _chain(turn)
            if self.mlp is not None and turn.audio and turn.words and not lattice.is_timed:
                words = Recording(turn.audio).aligned(turn.words, self._model.language)
                lattice = _chain(replace(turn, words=words))
        if not lattice.is_chain or _has_boundaries(turn):
            yield from self._search(turn, lattice)

    def _search(self, turn: Turn, lattice: Lattice) -> list[_Example]:
        model = self._model
        lattice, limits = narrowed(lattice, model.weights, Limits())
        if not lattice.arcs:
            return []
        is_heard = self._uses_audio and lattice.is_timed
        contours = Recording(turn.audio).contours() if turn.audio and is_heard else None
        scorer, evidence = Scorer(model, contours), Evidence()
        if lattice.is_chain:
            scores = scorer.score_chain(lattice.arcs)
            taken_back = map(scores.is_reparandum, range(lattice.final))
            evidence = Evidence.of(taken_back, scores.reparandum, scores.question)
        lattice = scorer.score_lattice(lattice, model.weights)
        forest, candidates = self._assembler.rivals(lattice, model.weights, limits, evidence)
        clauses = rival_clauses(lattice, candidates, turn.words or ())
        if len({clause.source for clause in clauses}) == len(clauses):
            return []
        searched = [SearchedTurn(lattice, clauses)]
        if self.has_cues and not lattice.is_chain:
            analyses = unfolded(lattice, clauses, turn.words or (), model.weights)
            searched = [SearchedTurn(lattice, analyses, has_word_cues=True)]
            # The n-gram's weight and the word penalty serve any text, so the grammar's own domain
            # must not set them.
            if not self._assembler.familiarity(forest.graph):
                searched.append(SearchedTurn(lattice, list(map(_without_tree, analyses))))
        logits, features = self._evidence(lattice, contours)
        return [_Example(one, logits, features) for one in searched]

    def _evidence(
        self, lattice: Lattice, contours: Contours | None
    ) -> tuple[Floats, Floats | None]:
        model = self._model
        if self.mlp is None:
            boundaries = np.array([arc.boundary for arc in lattice.arcs])
            return safe_log(np.stack([1 - boundaries, boundaries], axis=1)), None
        hypotheses, of_arc = Hypotheses.of_lattice(lattice, model.weights)
        features = extract(hypotheses, contours, model.language)
        posterior = model.posteriors(hypotheses, contours, tasks=["boundary"])["boundary"]
        # The loss adds the MLP's part again, from the MLP that it trains.
        logits = np.log(posterior + _LEAST_POSTERIOR)
        logits -= np.float32(self.mlp_weight) * self.mlp.log_posteriors(features)
        return logits[of_arc], features[of_arc]


def _without_tree(clause: RivalClause) -> RivalClause:
    return clause._replace(rules=[], other_log_probability=0.0, pieces=0.0, cues={})


def _rebased(changes: dict[str, float], first: Weights, learnt: Weights) -> dict[str, float]:
    """The word cues were learnt beside the first weights. These hold beside the learnt ones."""
    shifts = {
        GENERAL_CUE + "trigram": first.ngram - learnt.ngram,
        GENERAL_CUE + "count": learnt.word_penalty - first.word_penalty,
    }
    return {name: change + shifts.get(name, 0.0) for name, change in changes.items()}


def _common_names(examples: Sequence[_Example], *, with_cues: bool) -> set[str]:
    """The rules and cues that enough turns have."""
    turns_with: Counter[str] = Counter()
    for example in examples:
        clauses = example.turn.clauses
        turns_with.update({name for clause in clauses for name, _ in clause.rules})
        turns_with.update({cue for clause in clauses for cue in clause.cues if with_cues})
    return {name for name, turns in turns_with.items() if turns >= _LEAST_TURNS}


def _has_boundaries(turn: Turn) -> bool:
    return any("boundary" in word.labels for word in turn.words or ())


def _chain(turn: Turn) -> Lattice:
    return Lattice.from_words([Word(word.word, word.start, word.end) for word in turn.words or ()])


def _has_lattice(turn: Turn, language: str) -> bool:
    return bool(turn.lattice or (turn.audio and language == sphinx.LANGUAGE))


def _lattice(turn: Turn, model: Model) -> Lattice:
    """The turn's own lattice, or the recogniser's for its audio, or else the chain of its words."""
    if not _has_lattice(turn, model.language):
        return _chain(turn)
    if turn.lattice is not None:
        trigram = sphinx.trigram_score if model.language == sphinx.LANGUAGE else None
        content = readers.read_one(turn.lattice, turn.id, Dialect()).content
        given = content if isinstance(content, Lattice) else merge(content)
        return rescoring.prepare(given, model.weights, trigram, _DENSITY)
    assert turn.audio is not None
    return Recording(turn.audio).lattice(_DENSITY)
