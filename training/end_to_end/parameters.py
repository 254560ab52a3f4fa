"""What end-to-end training learns: the weights, the rules, the clause cues and the boundary MLP."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor, nn

from prosody.classifiers.mlp import MLP
from prosody.labels import BOUNDARY_CLASS
from speechdata.weights import Weights
from training.end_to_end.structured_loss import Batch, Scales

# The acoustic weight is not learnt. It sets the scale, and so the meaning of the search's beam.
_LEARNT = ("ngram", "prosody", "grammar", "word_penalty", "fragment_penalty")
# All parameters share the MLP's small learning rate. These factors let the others move faster.
_WEIGHT_SPEED, _CHANGE_SPEED = 400.0, 200.0
# A weight is learnt as a factor on its first value, so that value must not be 0.
_LEAST_FIRST_WEIGHT = 0.05
# The standard deviation of the Gaussian prior on the change to a rule, and on the weight of a cue.
_PRIOR = 0.25
# Likewise on the logarithm of the factor on a weight. At 0 a weight could no longer rank trees.
_PRIOR_OF_WEIGHTS = 0.5
# A line search tries huge steps, at which that factor would overflow.
_LARGEST_MOVE = 8.0


class BoundaryEvidence(NamedTuple):
    """What gives the log odds of a boundary after each arc.

    Attributes:
        classes: The labels of the logits' columns.
        fixed_logits: The part that is not trained, shape (arcs, classes).
        features: The input of the MLP, shape (arcs, features). None if no MLP is trained.
    """

    classes: Sequence[str]
    fixed_logits: Tensor
    features: Tensor | None = None


class Parameters(nn.Module):
    """Called on a batch, this gives the sum of its turns' losses.

    Args:
        weights: The weights to start from.
        changes: Likewise for each rule and cue. The prior holds them near these values.
        mlp: The boundary detector's MLP, if that is to be trained. This trains a copy.
        mlp_weight: The factor on the MLP's log posteriors in the detector's logits.
    """

    first_changes: Tensor

    def __init__(
        self,
        weights: Weights,
        changes: Sequence[float],
        mlp: MLP | None = None,
        mlp_weight: float = 0.0,
    ) -> None:
        super().__init__()
        self._first_weights = weights
        self._mlp_weight = mlp_weight
        self.weight_moves = nn.Parameter(torch.zeros(len(_LEARNT)))
        self.change_moves = nn.Parameter(torch.zeros(len(changes)))
        self.register_buffer("first_changes", torch.tensor(changes), persistent=False)
        self.mlp = deepcopy(mlp)

    def forward(self, batch: Batch, evidence: BoundaryEvidence) -> Tensor:
        ngram, prosody, grammar, word_penalty, fragment_penalty = self._weights()
        first = self._first_weights
        # These weights also choose the best path with no grammar. So they are not learnt beside the
        # word cues, which learn how the grammar changes their first values.
        word_scores = first.acoustic * batch.acoustic + torch.where(
            batch.has_word_cues,
            first.ngram * batch.language - first.word_penalty,
            ngram * batch.language - word_penalty,
        )
        scales = Scales(prosody, grammar, fragment_penalty, self.changes())
        return batch.loss(word_scores, self._log_odds(evidence), scales)

    def penalty(self) -> Tensor:
        """The prior's share of the loss of the whole corpus."""
        moves = self.weight_moves * _WEIGHT_SPEED / _PRIOR_OF_WEIGHTS
        changes = self.change_moves * _CHANGE_SPEED / _PRIOR
        return (changes.square().sum() + moves.square().sum()) / 2

    def changes(self) -> Tensor:
        """By its number, what is added to a rule's log probability, or the weight of a cue."""
        return self.first_changes + self.change_moves * _CHANGE_SPEED

    def weights(self) -> Weights:
        """The weights as they are now, rounded."""
        values = (round(weight.item(), 4) for weight in self._weights())
        return replace(self._first_weights, **dict(zip(_LEARNT, values, strict=True)))

    def _weights(self) -> list[Tensor]:
        """The word penalty may have either sign. The others must stay positive."""
        weights = []
        for name, move in zip(_LEARNT, self.weight_moves * _WEIGHT_SPEED, strict=True):
            first = getattr(self._first_weights, name)
            factor = move.clamp(max=_LARGEST_MOVE).exp()
            is_added = name == "word_penalty"
            weights.append(first + move if is_added else max(first, _LEAST_FIRST_WEIGHT) * factor)
        return weights

    def _log_odds(self, evidence: BoundaryEvidence) -> Tensor:
        """P(boundary) is P(M3) / (P(M3) + P(M0)). The class MU counts for neither."""
        classes, logits, features = evidence
        if self.mlp is not None:
            logits = logits + self._mlp_weight * self.mlp(features).log_softmax(dim=1)

        def total(kind: str) -> Tensor:
            columns = [i for i, label in enumerate(classes) if BOUNDARY_CLASS[label] == kind]
            return logits[:, columns].logsumexp(dim=1)

        return total("M3") - total("M0")
