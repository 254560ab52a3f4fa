"""Running a model on a turn: on its lattice, and on the chain of words that was chosen.

Every word hypothesis of a lattice gets the probability of a clause boundary after it (Nöth et al.
1996, section 4). A chain gets all the scores.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate, compress, pairwise
from typing import NamedTuple

import numpy as np

from prosody import labels
from prosody.acoustics.contours import Contours
from prosody.acoustics.word_features import Evidence, evidence_of, extract
from prosody.arrays import Floats
from prosody.classifiers.tagger import cues
from prosody.hypotheses import Hypotheses
from prosody.labels import NO, YES
from prosody.model import VARIANTS, Model
from prosody.scores import Scores
from prosody.text.abbreviations import keep_whole
from prosody.text.best_paths import revised_boundaries
from prosody.text.capitals import inner_spellings
from prosody.text.likeness import share_closer
from prosody.text.plain_corrections import add_plain_corrections
from prosody.text.text_model import Logs, TextModel
from prosody.word_free.detector import CLASSIFIERS, map_boundaries, map_foci
from speechdata.errors import InputError, ModelError
from speechdata.lattice import Arc, Lattice, token_of
from speechdata.result import FocusPoint, Juncture
from speechdata.turn import Word
from speechdata.weights import Weights

# Labels that say no more than the probabilities of a result do.
_PLAIN_LABELS = frozenset(["M0", "MU", "M3", NO, YES])
# What the text model tells even when the user has chosen one of the papers' detectors.
_TAGGED = ("reparandum", "act")

Chain = Sequence[Arc] | Sequence[Word]


class Scorer:
    """Scores the words of one recording.

    Args:
        model: The trained model.
        contours: The recording's F0 and energy, or None if there is no audio.
        detector: One of VARIANTS, or one of the word-free CLASSIFIERS. Only "all" lets a text
            encoder revise the boundaries and marks.
    """

    def __init__(self, model: Model, contours: Contours | None, detector: str = "all") -> None:
        self._model = model
        self._contours = contours
        self._detector = detector
        self._of_chain: dict[object, Scores] = {}
        # The scorers of one recording share the features of each chain.
        self._features: dict[tuple[Word, ...], tuple[Hypotheses, Floats]] = {}
        self._others: dict[str, Scorer] = {}

    def score_lattice(self, lattice: Lattice, weights: Weights) -> Lattice:
        """Give each arc the probability of a clause boundary after its word."""
        if not lattice.arcs:
            return lattice
        if lattice.is_chain:
            boundary = self.score_chain(lattice.arcs).boundary
        else:
            boundary = self._score_arcs(lattice, weights)
        if boundary is None:
            return lattice
        pairs = zip(lattice.arcs, boundary, strict=True)
        return replace(lattice, arcs=tuple(arc._replace(boundary=value) for arc, value in pairs))

    def _score_arcs(self, lattice: Lattice, weights: Weights) -> list[float] | None:
        hypotheses, of_arc = Hypotheses.of_lattice(lattice, weights)
        of_hypothesis = self._detect(hypotheses, ["boundary"]).boundary
        if of_hypothesis is None:
            return None
        boundary = [of_hypothesis[index] for index in of_arc]
        if self._model.text is None or self._detector != "all":
            return boundary
        return revised_boundaries(
            lattice, weights, boundary, lambda path: self.score_chain(path).boundary or []
        )

    def score_chain(self, path: Chain, tasks: tuple[str, ...] | None = None) -> Scores:
        """Score a chain of words, now that each word's true neighbours are known.

        Args:
            path: The words, with their times and the recogniser's marks where these are known.
            tasks: The detectors' tasks that are needed. By default all, and the tags as well.
        """
        if not path:
            return Scores()
        request = self.request(path, tasks)
        score_together([request])
        return self._of_chain[request.tasks, request.tokens]

    def request(self, path: Chain, tasks: tuple[str, ...] | None = None) -> "Request":
        """What `score_together` needs to answer a later call of `score_chain` in advance."""
        if self._detector == "all" and (self._model.text or self._model.tagger):
            tasks = None  # The revision needs them all.
        return Request(self, tuple(map(token_of, path)), tasks)

    def _measured(self, tokens: tuple[Word, ...]) -> "_Measured":
        if tokens not in self._features:
            hypotheses = Hypotheses.of_chain(tokens)
            self._features[tokens] = (
                hypotheses,
                extract(hypotheses, self._contours, self._model.language),
            )
        return _Measured(self, tokens, *self._features[tokens])

    def opinion(
        self,
        hypotheses: Hypotheses,
        evidence: Evidence,
        features: Floats | None = None,
        scores: Scores | None = None,
    ) -> Logs:
        """The detectors' log posteriors of boundaries and marks, as the text model takes them.

        With audio, the marks are those of the MLP alone. It knows no words, so it adds what the
        text model cannot hear, and not the punctuation style of its own corpora. The features
        and the detectors' scores may be known already.
        """
        scores = scores or self._detect(hypotheses, ("boundary", "punctuation"), features)
        logs = scores.log_posteriors()
        if evidence == "audio":
            heard = self.with_detector("mlp")._detect(hypotheses, ("punctuation",), features)
            logs |= heard.log_posteriors()
        return logs

    def with_detector(self, detector: str) -> "Scorer":
        """A scorer of the same recording that uses another detector."""
        if detector == self._detector:
            return self
        if detector not in self._others:
            self._others[detector] = Scorer(self._model, self._contours, detector)
            self._others[detector]._features = self._features
        return self._others[detector]

    def comparable_detectors(self) -> list[str]:
        """The detectors that can give boundaries for this turn."""
        boundary = self._model.detectors.get("boundary")
        has_word_free = self._contours is not None and self._model.word_free is not None
        return [
            *(boundary.combinations if boundary else ()),
            *(CLASSIFIERS if has_word_free else ()),
        ]

    @cached_property
    def word_free(self) -> tuple[list[Juncture], list[FocusPoint]]:
        """The boundaries and foci that can be heard without knowing the words."""
        if self._model.word_free is None:
            raise ModelError(
                "the model has no word-free detector: its corpora had too little audio"
            )
        if self._contours is None:
            raise InputError("the word-free detectors need audio")
        classifier = self._detector if self._detector in CLASSIFIERS else CLASSIFIERS[0]
        return self._model.word_free.detect(self._contours, classifier)

    def _detect(
        self, hypotheses: Hypotheses, tasks: Sequence[str] | None, features: Floats | None = None
    ) -> Scores:
        """The scores of the chosen detector alone."""
        if self._detector not in VARIANTS:
            junctures, foci = self.word_free
            if hypotheses.times is None:
                raise InputError("the word-free detectors need the times of the words")
            return Scores(
                boundary=map_boundaries(junctures, hypotheses.times).tolist(),
                focus=map_foci(foci, hypotheses.times).tolist(),
            )
        scores = Scores()
        for task, posterior in self._model.posteriors(
            hypotheses, self._contours, self._detector, tasks, features
        ).items():
            _store_posterior(task, posterior, self._model.detectors[task].classes, scores)
        return scores


class Request(NamedTuple):
    """A chain of at least one word that a scorer will be asked for. See `Scorer.request`."""

    scorer: Scorer
    tokens: tuple[Word, ...]
    tasks: tuple[str, ...] | None


class _Measured(NamedTuple):
    scorer: Scorer
    tokens: tuple[Word, ...]
    hypotheses: Hypotheses
    features: Floats


def score_together(requests: Iterable[Request]) -> None:
    """Score the chains of any turns in batches, and leave the scores with their scorers."""
    groups: dict[tuple[int, str, Evidence, tuple[str, ...] | None], list[_Measured]] = {}
    for scorer, tokens, tasks in requests:
        if (tasks, tokens) not in scorer._of_chain:
            chain = scorer._measured(tokens)
            evidence = evidence_of(chain.hypotheses, scorer._contours)
            groups.setdefault((id(scorer._model), scorer._detector, evidence, tasks), []).append(
                chain
            )
    for (_, detector, evidence, tasks), chains in groups.items():
        scores = (
            _detect_together(chains, detector, tasks) if tasks else _score_fully(chains, evidence)
        )
        for chain, of_chain in zip(chains, scores, strict=True):
            chain.scorer._of_chain[tasks, chain.tokens] = of_chain


def cues_together(model: Model, turns: Sequence[tuple[Chain, Contours | None]]) -> list[Floats]:
    """What a new tagger is told of each chain, shape (words, tagger.WIDTH)."""
    chains = [
        Scorer(model, contours)._measured(tuple(map(token_of, path))) for path, contours in turns
    ]
    kinds = [evidence_of(chain.hypotheses, chain.scorer._contours) for chain in chains]
    scores = {
        evidence: iter(
            _detect_together(list(compress(chains, map(evidence.__eq__, kinds))), "all", None)
        )
        for evidence in set(kinds)
    }
    pairs = zip(chains, kinds, strict=True)
    return [cues(chain.hypotheses, next(scores[evidence]), evidence) for chain, evidence in pairs]


def _detect_together(
    chains: Sequence[_Measured], detector: str, tasks: Sequence[str] | None
) -> list[Scores]:
    """The scores of one detector alone. The chains have one model, and the same evidence."""
    if len(chains) == 1 or detector not in VARIANTS:
        return [
            scorer.with_detector(detector)._detect(hypotheses, tasks, features)
            for scorer, _, hypotheses, features in chains
        ]
    # With the features given, the detectors ask of a recording only whether there is one.
    joined = Hypotheses.joined([chain.hypotheses for chain in chains])
    features = np.concatenate([chain.features for chain in chains])
    scores = chains[0].scorer.with_detector(detector)._detect(joined, tasks, features)
    ends = accumulate((len(chain.tokens) for chain in chains), initial=0)
    return [scores.between(start, end) for start, end in pairwise(ends)]


def _score_fully(chains: Sequence[_Measured], evidence: Evidence) -> list[Scores]:
    """The detectors, then the text model, and then the tagger."""
    model, detector = chains[0].scorer._model, chains[0].scorer._detector
    scores = _detect_together(chains, detector, None)
    # The tagger was trained on the detectors' own scores, before any revision.
    detected = [replace(of_chain) for of_chain in scores]
    if (text := model.text) is not None:
        readings = text.network.read([chain.hypotheses for chain in chains])
        for chain, reading, of_chain in zip(chains, readings, scores, strict=True):
            _revise(text, chain, reading.logs, of_chain, evidence)
            keep_whole(of_chain, chain.hypotheses.words, model.language)
            text.find_corrections(of_chain, chain.hypotheses.words, reading, model.language)
    if (tagger := model.tagger) is not None:
        if detector != tagger.listens_to:
            detected = _detect_together(chains, tagger.listens_to, None)
        inputs = [
            (chain.hypotheses.words, cues(chain.hypotheses, heard, evidence))
            for chain, heard in zip(chains, detected, strict=True)
        ]
        for logs, of_chain in zip(tagger.log_posteriors(inputs), scores, strict=True):
            tagger.tag(logs, of_chain, evidence if detector == "all" else None)
    if text is not None:
        distance = partial(share_closer, text.network)
        for chain, of_chain in zip(chains, scores, strict=True):
            add_plain_corrections(of_chain, chain.tokens, model.language, distance)
    return scores


def _revise(
    text: TextModel, chain: _Measured, logs: Logs, scores: Scores, evidence: Evidence
) -> None:
    """Revise `scores` by the log posteriors of the text network."""
    scorer, tokens, hypotheses, features = chain
    scores.spellings = inner_spellings(tokens, text.spell(hypotheses.words, logs))
    if scorer._detector == "all":
        detected = scorer.opinion(hypotheses, evidence, features, scores)
        logs = text.combined(logs, detected, evidence)
        logs = text.with_marks(logs, tokens, evidence)
    else:
        logs = {task: logs[task] for task in _TAGGED if task in logs}
    text.revise(scores, logs, tokens, evidence, scorer._model.language)


def _store_posterior(task: str, posterior: Floats, classes: list[str], scores: Scores) -> None:
    """Turn one task's posteriors, over the classes of its corpus, into fields of `scores`."""

    def total(*wanted: str) -> Floats:
        return labels.total(posterior, classes, wanted)

    if task == "boundary":
        scores.boundary = labels.clause_boundary(posterior, classes).tolist()
    elif task == "accent":
        scores.accent = (1 - total(NO)).tolist()
    elif task == "focus":
        scores.focus = total(YES).tolist()
    elif task == "mood":
        scores.question = (total("question") / (total("question", "statement") + 1e-30)).tolist()
        scores.continuation = total("continuation").tolist()
    elif task == "punctuation":
        scores.comma, scores.stop = total(",").tolist(), total(".", "?").tolist()
    else:
        rows = posterior.astype(float).round(4).tolist()
        scores.probabilities[task] = [dict(zip(classes, row, strict=True)) for row in rows]
    has_finer_labels = task in ("boundary", "accent") and not _PLAIN_LABELS.issuperset(classes)
    if has_finer_labels or task in scores.probabilities:
        scores.labels[task] = [classes[index] for index in posterior.argmax(axis=1)]
