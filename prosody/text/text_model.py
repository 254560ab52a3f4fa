"""The text model: its network, and how its opinion is weighed against the other evidence.

There are three steps. The network's log posteriors are combined with those of the prosodic
detectors. The recogniser's own marks, if any, then update the result. Last, a tune that clearly
rises makes a question, whatever the words and the marks say.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from prosody.acoustics.word_features import EVIDENCE, Evidence
from prosody.arrays import Doubles, Floats
from prosody.classifiers.combination import Combination
from prosody.odds import expit, logit
from prosody.scores import LEAST_PROBABILITY, REVISED_TASKS, Scores, safe_log
from prosody.text import given_marks, mark_probabilities
from prosody.text.network import Reading, TextNetwork
from prosody.text.repairs import RepairNetwork, decode, word_posteriors
from prosody.text.word_order import starts_as_a_question
from speechdata.turn import Word

# A fall lowers the log odds of a question by no more than this, as "where are you?" falls too.
_MOST_WEIGHT_OF_A_FALL = 1.5
# The mood detector is at its best at the end of a turn. There, words with a statement's order
# overrule it only if they are this sure, since such a question is marked by its rise alone.
_SURE_QUESTION = 0.9
# Inside a turn, a rise more often means that the speaker goes on. Its log odds are lowered by this.
_RISE_INSIDE_A_TURN = 1.5
# Questions are rare, so F1 is best if a probability of 0.4 by the words is enough for one.
_QUESTION_BONUS = 0.4
# F1 is best if a span is taken when its words are this likely to be taken back, on average.
_SPAN_THRESHOLD = 0.35
# Most turns are fluent. Spans are scored only where some word alone has this much of a chance.
_SOME_CHANCE_OF_A_SLIP = 0.05

Logs = dict[str, Floats]


@dataclass(slots=True)
class TextModel:
    """A text network and the weights of its fusion with the other evidence.

    Attributes:
        combinations: By task and evidence, the weights of the `sources`.
            Where there is none, the network decides alone.
        mark_weights: By task and evidence, the weights of `given_marks.updated`. Those of
            `mark_probabilities.updated` stand under its NAME.
        encoder_name: If the network only adapts its encoder, where that is fetched from.
        repairs: Finds reparanda as whole spans. Without it, each word is decided alone.
    """

    network: TextNetwork
    combinations: dict[str, dict[Evidence, Combination]] = field(default_factory=dict)
    mark_weights: dict[str, dict[Evidence, Doubles]] = field(default_factory=dict)
    encoder_name: str | None = None
    repairs: RepairNetwork | None = None

    def combined(self, text: Logs, detectors: Logs, evidence: Evidence) -> Logs:
        """The network's log posteriors, combined with the detectors' where they share a task."""
        logs = {**detectors, **text}
        for task in detectors.keys() & text.keys():
            if combination := self.combinations.get(task, {}).get(evidence):
                joint = combination(self.sources(task, text, detectors, evidence))
                logs[task] = safe_log(np.broadcast_to(joint, text[task].shape))
        return logs

    def sources(self, task: str, text: Logs, detectors: Logs, evidence: Evidence) -> Logs:
        """What a task's combination weighs.

        With audio, the odds of a stop against no mark are a third opinion on a boundary. The
        boundary detectors lean on the words, as the network does, while those of marks only listen.
        """
        sources = {"text": text[task], "detectors": detectors[task]}
        if task == "boundary" and evidence == "audio":
            read, heard = (
                {"mark": logs["mark"]} if "mark" in logs else {} for logs in (text, detectors)
            )
            fused = self.combined(read, heard, evidence).get("mark")
            sources["marks"] = np.zeros_like(text[task]) if fused is None else fused[:, [0, 2]]
        return sources

    def weights_of_marks(self, task: str, evidence: Evidence) -> Doubles:
        """Those trained for this evidence or else for less, or else the prior ones."""
        trained = self.mark_weights.get(task, {})
        usable = [kind for kind in EVIDENCE[: EVIDENCE.index(evidence) + 1] if kind in trained]
        return trained[usable[-1]] if usable else prior_weights_of_marks(task)

    def with_marks(self, logs: Logs, words: Sequence[Word], evidence: Evidence) -> Logs:
        """The log posteriors once the recogniser's marks on these words are known."""
        if all(mark is None for mark in given_marks.usable(words)):
            return logs
        updated = dict(logs)
        for task in logs.keys() & set(given_marks.TASKS):
            weights = self.weights_of_marks(task, evidence)
            updated[task] = given_marks.updated(logs[task], words, weights)
        if "mark" in logs and (is_known := mark_probabilities.are_known(words)).any():
            weights = self.weights_of_marks(mark_probabilities.NAME, evidence)
            finer = mark_probabilities.updated(logs["mark"], words, weights)
            updated["mark"][is_known] = finer[is_known]
            if "mood" in logs:
                finer = mark_probabilities.updated_mood(logs["mood"], words)
                updated["mood"][is_known] = finer[is_known]
        if "mark" in logs and "boundary" in logs:
            # What speaks for a stop against no mark speaks as much for a clause boundary.
            change = updated["mark"] - logs["mark"]
            log_odds = np.diff(logs["boundary"])[:, 0] + change[:, 2] - change[:, 0]
            updated["boundary"] = safe_log(expit(np.column_stack([-log_odds, log_odds])))
        return updated

    def revise(
        self, scores: Scores, logs: Logs, words: Sequence[Word], evidence: Evidence, language: str
    ) -> None:
        """Replace the detectors' scores of a chain by the fused log posteriors."""
        posteriors = {task: np.exp(values) for task, values in logs.items()}
        if "boundary" in posteriors and "mark" in posteriors:
            # The end of a sentence is the end of a clause.
            boundary = posteriors["boundary"][:, 1]
            np.maximum(boundary, posteriors["mark"][:, 2], out=boundary)
        for task in posteriors.keys() & REVISED_TASKS.keys():
            scores.set_posteriors(task, posteriors[task])
        if "mood" in logs:
            log_odds = np.diff(logs["mood"])[:, 0] + _QUESTION_BONUS
            if evidence == "audio" and scores.question is not None:
                asks = starts_as_a_question(_last_clause(words, scores.boundary), language)
                log_odds = _with_tune(log_odds, scores.question, words, asks)
            scores.question = expit(log_odds).tolist()
            scores.knows_word_order = True
        if "reparandum" in posteriors:
            scores.reparandum = posteriors["reparandum"][:, 1].tolist()
        if "act" in posteriors:
            acts = zip(self.network.classes["act"], posteriors["act"].T.tolist(), strict=True)
            scores.acts = dict(acts)

    def find_corrections(
        self, scores: Scores, words: Sequence[str], reading: Reading, language: str
    ) -> None:
        """Decode the reparanda of a chain. The span model and the word's own head both vote."""
        if self.repairs is None or "reparandum" not in reading.logs:
            return
        alone = np.exp(reading.logs["reparandum"][:, 1])
        if alone.max() < _SOME_CHANCE_OF_A_SLIP:
            scores.taken_back = [False] * len(words)
            return
        spans = self.repairs.posteriors(words, reading.features, language)
        together = (alone + word_posteriors(spans)) / 2
        scores.reparandum = together.tolist()
        scores.taken_back = decode(spans, together, _SPAN_THRESHOLD).tolist()

    def spell(self, words: Sequence[str], logs: Mapping[str, Floats]) -> list[str] | None:
        """Words in lower case as they are written inside a sentence, if the network knows case."""
        if "case" not in logs:
            return None
        cases, spellings = self.network.classes["case"], self.network.spellings
        has_capitals = logs["case"][:, 0] < np.log(0.5)
        chosen = np.where(has_capitals, 1 + logs["case"][:, 1:].argmax(axis=1), 0)
        return [spellings.spell(word, cases[i]) for word, i in zip(words, chosen, strict=True)]


def prior_weights_of_marks(name: str) -> Doubles:
    """The untrained weights for a key of `TextModel.mark_weights`."""
    if name == mark_probabilities.NAME:
        return mark_probabilities.prior_weights()
    return given_marks.prior_weights(name)


def _last_clause(words: Sequence[Word], boundaries: Sequence[float] | None) -> list[str]:
    inner = enumerate((boundaries or ())[:-1], 1)
    start = max((end for end, boundary in inner if boundary > 0.5), default=0)
    return [word.word for word in words[start:]]


def _with_tune(
    log_odds: Floats, heard: Sequence[float], words: Sequence[Word], asks: bool
) -> Floats:
    """The log odds of a question, given the probability that the mood detector heard one.

    Args:
        asks: Whether the last clause has a question's word order, with which a fall is common.
    """
    tune = logit(np.clip(heard, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))
    # A recogniser that wrote a question mark has heard the fall too. It must not count twice.
    is_unmarked = np.array([word.given_punctuation != "?" for word in words])
    after_fall = log_odds + is_unmarked * np.clip(tune, -_MOST_WEIGHT_OF_A_FALL, 0)
    if not asks:
        after_fall[-1] = log_odds[-1] - _QUESTION_BONUS - logit(_SURE_QUESTION)
    tune[:-1] -= _RISE_INSIDE_A_TURN
    return np.maximum(after_fall, tune)
