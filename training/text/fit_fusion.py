"""Fitting the weights that fuse the text network with the detectors and the recogniser's marks.

They are fitted on speech that the network has not been trained on. On its own training text it
would seem better than it is, and be trusted too much.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from prosody.acoustics.word_features import EVIDENCE, Evidence
from prosody.arrays import Doubles, Indices
from prosody.hypotheses import Hypotheses
from prosody.model import Model
from prosody.scores import REVISED_TASKS
from prosody.scoring import Scorer
from prosody.text import given_marks, mark_probabilities
from prosody.text.network import CLASSES
from prosody.text.text_model import Logs, TextModel
from speechdata.turn import Word
from training.corpora.augmentation import Speech, join
from training.corpora.corpus import ends_clause
from training.corpora.examples import UNLABELLED
from training.corpora.recordings import speech_of
from training.corpora.targets import targets_of
from training.detectors.calibration import fit_combination, priors_of
from training.loop import Run
from training.text.passages import Source

_MOST_WORDS_A_SOURCE = 40_000
# With fewer labelled words than this, the earlier weights of the marks are kept.
_LEAST_MARKED_WORDS = 200
# How strongly the weights of the marks are held near the earlier ones.
_CAUTION = 6.0
_LEAST_SHIFTED_MARKS = 4


class HeldOut(NamedTuple):
    """Labelled speech. Unless `has_commas`, its marks are not learnt from."""

    speech: Speech
    has_commas: bool = True


class _Reading(NamedTuple):
    """What the network and the detectors make of some speech, with one kind of evidence."""

    held_out: HeldOut
    evidence: Evidence
    text: Logs
    detectors: Logs

    @property
    def has_audio(self) -> bool:
        return self.held_out.speech.contours is not None

    def targets(self, task: str) -> Indices:
        words = self.held_out.speech.words
        if task == "mark" and not self.held_out.has_commas:
            return np.full(len(words), UNLABELLED)
        return targets_of(words, task, CLASSES[task])


def held_out_speech(source: Source, random: np.random.Generator) -> Iterator[HeldOut]:
    """A source's turns, or an even sample. Those of one clause are joined in pairs."""
    earlier = None
    for turn in source.turns[:: 1 + source.size // _MOST_WORDS_A_SOURCE]:
        if not turn.words:
            continue
        speech = speech_of(turn)
        is_one_clause = ends_clause(turn.words[-1]) and not any(map(ends_clause, turn.words[:-1]))
        # Without audio, joined turns would lose their times.
        if not is_one_clause or (speech.contours is None and turn.words[0].start is not None):
            yield HeldOut(speech, source.has_commas)
        elif earlier is None:
            earlier = speech
        else:
            yield HeldOut(join(earlier, speech, random), source.has_commas)
            earlier = None
    if earlier is not None:
        yield HeldOut(earlier, source.has_commas)


def fit_fusion(run: Run, model: Model, held_out: Sequence[HeldOut]) -> None:
    """Set the text model's combinations, and the weights of marks where the speech has marks."""
    text = model.text
    assert text is not None
    readings: list[_Reading] = []
    for done, item in enumerate(held_out, 1):
        readings += (reading for reading in _read(model, text, item) if not _is_shifted(reading))
        run.progress("fusion", done, len(held_out), "")
    for evidence in EVIDENCE:
        with_evidence = [reading for reading in readings if reading.evidence == evidence]
        heard = [reading for reading in with_evidence if reading.has_audio]
        unheard = [reading for reading in with_evidence if not reading.has_audio]
        # The fused marks are a source of the boundaries, so they come first.
        for task in sorted(REVISED_TASKS, key=lambda task: task != "mark"):
            # Corpora with audio are small, so the LSTM often knows all their speakers.
            chosen = _balanced(heard, unheard, task) if evidence == "audio" else unheard or heard
            _fit_combination(text, task, evidence, chosen)
        for task in given_marks.TASKS:
            _fit_mark_weights(text, task, evidence, heard if evidence == "audio" else with_evidence)
        if evidence == "audio":
            _fit_probability_weights(text, heard)


def _read(model: Model, text: TextModel, held_out: HeldOut) -> Iterator[_Reading]:
    """Read some speech with each kind of evidence. Timed speech also stands in for audio."""
    words, contours = held_out.speech
    timed = Hypotheses.of_chain(words)
    untimed = Hypotheses.of_chain([Word(word.word) for word in words])
    with_times, without = text.network.log_posteriors(timed.words, [timed.times, None])
    without_audio = Scorer(model, None)
    yield _Reading(held_out, "text", without, without_audio.opinion(untimed, "text"))
    if timed.times is not None:
        yield _Reading(held_out, "times", with_times, without_audio.opinion(timed, "times"))
        yield _Reading(
            held_out, "audio", with_times, Scorer(model, contours).opinion(timed, "audio")
        )


def _is_shifted(reading: _Reading) -> bool:
    """Whether the labelled marks fit better one word earlier or later.

    That happens where a corpus was aligned badly, and would make the network seem unreliable.
    """
    if "mark" not in reading.text:
        return False
    logs, targets = reading.text["mark"], reading.targets("mark")
    marked = 1 + np.flatnonzero(targets[1:-1] > 0)
    earlier, own, later = (logs[marked + shift, targets[marked]].sum() for shift in (-1, 0, 1))
    return len(marked) >= _LEAST_SHIFTED_MARKS and max(earlier, later) > own


def _balanced(heard: list[_Reading], unheard: list[_Reading], task: str) -> list[_Reading]:
    """The speech with audio, and about as many labelled words of timed speech without.

    Audio is mostly of read speech, where every pause is a mark. Weights fitted on that alone put
    marks at the hesitations of spontaneous speech.
    """

    def count(reading: _Reading) -> int:
        return int(np.sum(reading.targets(task) != UNLABELLED))

    unheard = [reading for reading in unheard if count(reading)]
    if not (wanted := sum(map(count, heard))):
        return []
    return heard + unheard[:: max(1, round(sum(map(count, unheard)) / wanted))]


def _fit_combination(
    text: TextModel, task: str, evidence: Evidence, readings: Sequence[_Reading]
) -> None:
    readings = [item for item in readings if task in item.text and task in item.detectors]
    if not readings:
        return
    targets = np.concatenate([reading.targets(task) for reading in readings])
    is_known = targets != UNLABELLED
    if is_known.any():
        parts = [text.sources(task, item.text, item.detectors, evidence) for item in readings]
        sources = {
            name: np.concatenate([part[name] for part in parts])[is_known] for name in parts[0]
        }
        priors = priors_of(targets, len(CLASSES[task]))
        combination, _ = fit_combination(sources, targets[is_known], priors)
        text.combinations.setdefault(task, {})[evidence] = combination


def _fit_mark_weights(
    text: TextModel, task: str, evidence: Evidence, readings: Sequence[_Reading]
) -> None:
    rows = []
    for reading in readings:
        words = reading.held_out.speech.words
        logs = text.combined(reading.text, reading.detectors, evidence)
        is_marked = np.array([mark is not None for mark in given_marks.usable(words)])
        if task in logs and is_marked.any():
            classes = np.where(is_marked, reading.targets(task), UNLABELLED)
            rows.append((given_marks.features(logs[task], words), classes))
    _refit(text, task, evidence, rows)


def _fit_probability_weights(text: TextModel, heard: Sequence[_Reading]) -> None:
    rows = []
    for reading in heard:
        words = reading.held_out.speech.words
        logs = text.combined(reading.text, reading.detectors, "audio")
        if "mark" in logs and (is_known := mark_probabilities.are_known(words)).any():
            classes = np.where(is_known, reading.targets("mark"), UNLABELLED)
            rows.append((mark_probabilities.features(logs["mark"], words), classes))
    _refit(text, mark_probabilities.NAME, "audio", rows)


def _refit(
    text: TextModel, name: str, evidence: Evidence, rows: Sequence[tuple[Doubles, Indices]]
) -> None:
    """Move one table of `mark_weights` towards these features and classes, if there are enough."""
    if sum(np.sum(classes != UNLABELLED) for _, classes in rows) >= _LEAST_MARKED_WORDS:
        features, classes = (np.concatenate(parts) for parts in zip(*rows, strict=True))
        is_known = classes != UNLABELLED
        earlier = text.weights_of_marks(name, evidence)
        weights = fit_linear(features[is_known], classes[is_known], earlier)
        text.mark_weights.setdefault(name, {})[evidence] = weights


def fit_linear(features: Doubles, targets: Indices, prior: Doubles) -> Doubles:
    """Multinomial logistic regression whose weights are drawn to `prior`, and not to zero.

    Args:
        features: Shape (rows, features).
        targets: Each row's class.
        prior: Shape (features, classes), as the result has.
    """
    truth = np.eye(prior.shape[1])[targets]

    def loss_and_gradient(flat: Doubles) -> tuple[float, Doubles]:
        weights = flat.reshape(prior.shape)
        logs, distance = log_softmax(features @ weights, axis=1), weights - prior
        loss = -(logs * truth).sum() + _CAUTION / 2 * (distance**2).sum()
        return loss, (features.T @ (np.exp(logs) - truth) + _CAUTION * distance).ravel()

    best = minimize(loss_and_gradient, prior.ravel(), jac=True, method="L-BFGS-B")
    return best.x.reshape(prior.shape)
