"""Training the tagger of reparanda and dialogue acts, on what the model's own detectors hear."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy
from torch.nn.utils.rnn import pad_sequence

from prosody.contours import Floats
from prosody.dialogue import TASKS, DialogueTagger, cues
from prosody.encoder import encode_words
from prosody.hypotheses import Hypotheses, Indices
from prosody.labels import NO, YES
from prosody.model import Model
from prosody.scoring import Scorer
from prosody.vocabulary import Vocabulary
from speechdata.turn import Turn, Word, fold
from training.corpus import split
from training.examples import UNLABELLED
from training.loop import Run, batches_by_length, fit
from training.recordings import Recording

_LEARNING_RATE = 6e-3
_HELD_OUT_SHARE = 0.1
# One turn in so many is shown without its times.
_UNTIMED = 6
# Against an act, whose last word counts as 1, and its other words together as much.
_WEIGHT_OF_REPARANDA = 1.5


class _Chain(NamedTuple):
    tokens: Indices
    cues: Floats
    # Both are (words, tasks).
    targets: Indices
    weights: Floats


def labelled(turns: Sequence[Turn], *tasks: str) -> list[Turn]:
    wanted = set(tasks or TASKS)
    return [turn for turn in turns if any(word.labels.keys() & wanted for word in turn.words or ())]


def fit_dialogue(
    run: Run, model: Model, train: Sequence[Turn], held_out: Sequence[Turn]
) -> DialogueTagger:
    """Where the held-out turns lack one kind of label, some training speakers stand in."""
    train, held_out = labelled(train), labelled(held_out)
    for task in TASKS:
        if not labelled(held_out, task) and (own := labelled(train, task)):
            moved = split(own, _HELD_OUT_SHARE, run.seed)[1]
            held_out += moved
            gone = set(map(id, moved))
            train = [turn for turn in train if id(turn) not in gone]
    words = [word for turn in train for word in turn.words or ()]
    acts = sorted({str(word.labels["act"]) for word in words if "act" in word.labels})
    classes = {"reparandum": [NO, YES] if labelled(train, "reparandum") else [], "act": acts}
    classes = {task: own for task, own in classes.items() if own}
    run.random("dialogue")
    network = DialogueTagger(Vocabulary.of_text(fold(word.word) for word in words), classes)
    model.dialogue = None

    def chains(turns: Sequence[Turn], stage: str) -> Iterator[_Chain]:
        for done, turn in enumerate(turns, 1):
            run.progress(stage, done, len(turns), "")
            yield _chain(turn, model, network, is_timed=done % _UNTIMED > 0)

    training = list(chains(train, "cues of dialogue"))
    checking = list(chains(held_out, "cues of dialogue, held out")) or training
    # Reparanda are rare, and often labelled in a part of a corpus alone.
    training += [one for one in training if "reparandum" in classes and one.targets[0, 0] >= 0]

    def loss(batch: list[_Chain]) -> Tensor:
        tokens, own_cues, targets, weights = (
            pad_sequence([torch.from_numpy(one) for one in arrays], batch_first=True).to(run.device)
            for arrays in zip(*batch, strict=True)
        )
        lengths = torch.tensor([len(one.tokens) for one in batch], device=run.device)
        losses = [
            cross_entropy(
                logits.transpose(1, 2), targets[..., i], ignore_index=UNLABELLED, reduction="none"
            )
            for i, logits in enumerate(network(tokens, own_cues, lengths).values())
        ]
        return (torch.stack(losses, dim=-1) * weights).sum()

    def batches(own: list[_Chain], random: np.random.Generator) -> list[list[_Chain]]:
        groups = batches_by_length([len(one.tokens) for one in own], random)
        return [[own[index] for index in group] for group in groups]

    def losses(random: np.random.Generator) -> Iterator[tuple[Tensor, float]]:
        epoch = batches(training, random)
        for done, index in enumerate(random.permutation(len(epoch))):
            yield (
                loss(epoch[index]) / sum(len(one.tokens) for one in epoch[index]),
                done / len(epoch),
            )

    def held_out_loss() -> float:
        total = sum(loss(batch).item() for batch in batches(checking, np.random.default_rng(0)))
        return total / sum(len(one.tokens) for one in checking)

    fit(run, "dialogue", network, losses, held_out_loss, _LEARNING_RATE)
    return network


def _chain(turn: Turn, model: Model, network: DialogueTagger, *, is_timed: bool) -> _Chain:
    words = turn.words or ()
    shown = words if is_timed else tuple(Word(word.word) for word in words)
    hears = turn.audio is not None and shown[0].start is not None
    contours = Recording(turn.audio).contours() if turn.audio and hears else None
    hypotheses = Hypotheses.of_chain(shown)
    targets = np.full((len(words), len(network.classes)), UNLABELLED)
    weights = np.zeros(targets.shape, np.float32)
    for column, (task, classes) in enumerate(network.classes.items()):
        start = 0
        for index, word in enumerate(words):
            if word.labels.get(task) in classes:
                start = index if task == "reparandum" else start
                targets[start : index + 1, column] = classes.index(str(word.labels[task]))
                weights[start:index, column] = 1 / max(2, index - start)
                weights[index, column] = _WEIGHT_OF_REPARANDA if task == "reparandum" else 1
            if task in word.labels or word.labels.get("boundary") == "M3":
                start = index + 1
    own_cues = cues(hypotheses, Scorer(model, contours).score_chain(shown))
    return _Chain(encode_words(network.vocabulary, hypotheses.words), own_cues, targets, weights)
