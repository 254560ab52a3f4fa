"""Reparanda and dialogue acts, tagged from the words, their timing and the detectors' scores."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from prosody.contours import Floats
from prosody.encoder import AFFIX_BUCKETS, both_directions, encode_words, layer_pairs
from prosody.hypotheses import Hypotheses
from prosody.phrasing import Scores
from prosody.vocabulary import UNKNOWN, Vocabulary

TASKS = ("reparandum", "act")
_REACH = 8
_SCORES = ("boundary", "question", "continuation", "comma", "stop", "accent", "focus")
WIDTH = 4 * _REACH + 6 + 4 + len(_SCORES)
_WORD_SIZE, _AFFIX_SIZE, _CUE_SIZE, _STATE_SIZE = 64, 16, 48, 80
_WORD_DROPOUT = 0.1


def cues(hypotheses: Hypotheses, scores: Scores) -> Floats:
    """(words, WIDTH). A repair tends to repeat its reparandum, so most say which words recur."""
    words = hypotheses.words
    count = len(words)
    numbers = np.unique(words, return_inverse=True)[1]
    columns = []

    def both_ways(matches: Any) -> list[Floats]:
        padding = np.zeros(count - len(matches))
        return [np.concatenate([matches, padding]), np.concatenate([padding, matches])]

    for distance in range(1, _REACH + 1):
        same = numbers[:-distance] == numbers[distance:]
        columns += both_ways(same) + both_ways(same[:-1] & same[1:])
    for distance in (1, 2, 3):
        pairs = zip(words, words[distance:], strict=False)
        columns += both_ways([a != b and b.startswith(a.rstrip("-")) for a, b in pairs])
    timing = np.zeros((4, count))
    if (times := hypotheses.times) is not None:
        lengths = np.log(np.maximum(times[:, 1] - times[:, 0], 0.02))
        pauses = np.append(np.maximum(times[1:, 0] - times[:-1, 1], 0), 0)
        letters = np.log([len(word) + 1 for word in words])
        timing[:] = np.ones(count), lengths + 1.4, lengths - letters + 3, np.log1p(5 * pauses)
    heard = [getattr(scores, name) or np.zeros(count) for name in _SCORES]
    return np.column_stack([*columns, *timing, *heard]).astype(np.float32)


class DialogueTagger(nn.Module):
    """Each word is tagged with the act of its segment, so any segmentation can be labelled."""

    def __init__(self, vocabulary: Vocabulary, classes: dict[str, list[str]]) -> None:
        super().__init__()
        self.vocabulary = vocabulary
        self.classes = classes
        self.words = nn.Embedding(len(vocabulary), _WORD_SIZE)
        self.affixes = nn.Embedding(AFFIX_BUCKETS, _AFFIX_SIZE)
        nn.init.normal_(self.words.weight, std=0.1)
        nn.init.normal_(self.affixes.weight, std=0.05)
        self.cues = nn.Sequential(nn.Linear(WIDTH, _CUE_SIZE), nn.GELU())
        width = _WORD_SIZE + _AFFIX_SIZE + _CUE_SIZE
        self.rightwards, self.leftwards = layer_pairs(width, _STATE_SIZE)
        self.dropout = nn.Dropout(0.2)
        self.heads = nn.ModuleDict(
            {task: nn.Linear(2 * _STATE_SIZE, len(own)) for task, own in classes.items()}
        )

    def forward(self, tokens: Tensor, cues: Tensor, lengths: Tensor) -> dict[str, Tensor]:
        words = tokens[..., 0]
        if self.training:
            words = words.masked_fill(torch.rand_like(cues[..., 0]) < _WORD_DROPOUT, UNKNOWN)
        lexical = torch.cat([self.words(words), self.affixes(tokens[..., 1:]).sum(dim=-2)], dim=-1)
        states = torch.cat([self.dropout(lexical), self.cues(cues)], dim=-1)
        states = both_directions(self.rightwards, self.leftwards, self.dropout, states, lengths)
        return {task: head(states) for task, head in self.heads.items()}

    @torch.inference_mode()
    def tag(self, hypotheses: Hypotheses, scores: Scores) -> None:
        """Add to the scores of a chain of words."""
        device = self.words.weight.device
        arrays = encode_words(self.vocabulary, hypotheses.words), cues(hypotheses, scores)
        inputs = (torch.as_tensor(array, device=device)[None] for array in arrays)
        logits = self(*inputs, torch.tensor([len(hypotheses)], device=device))
        posteriors = {task: one[0].softmax(dim=-1).T.tolist() for task, one in logits.items()}
        if "reparandum" in posteriors:
            scores.reparandum = posteriors["reparandum"][1]
        if "act" in posteriors:
            scores.acts = dict(zip(self.classes["act"], posteriors["act"], strict=True))
