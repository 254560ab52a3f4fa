"""Whisper's decoder in numpy, to read a known text and tell what else it might have written.

CTranslate2 gives the probability only of the tokens that it is shown. This is the same network on
the same file. It reads all tokens in one pass, so it takes a fraction of a search's time.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Matrix = NDArray[np.float32]

# So many rows of a weight matrix are turned into floats at a time, to bound the memory.
_ROWS_AT_ONCE = 4096
_NORM_EPSILON = 1e-5


class Decoder:
    """A pre-norm Transformer decoder (Radford et al. 2022, section 2.2).

    Args:
        weights: The arrays of a model.bin, by name.
        timing_heads: The layer and the number of each head whose attention follows the speech.
    """

    def __init__(
        self, weights: Mapping[str, NDArray[Any]], timing_heads: Sequence[Sequence[int]]
    ) -> None:
        self._timing_heads = timing_heads
        self._weights = {
            name.removeprefix("decoder/"): array
            for name, array in weights.items()
            if name.startswith("decoder/")
        }
        self._heads = int(self._weights["num_heads"])
        self._layers = sum(name.endswith("ffn/linear_0/weight") for name in self._weights)

    def read(self, audio: Matrix, tokens: Sequence[int], first: int) -> tuple[Matrix, Matrix]:
        """Read some tokens.

        Args:
            audio: The encoder's states, shape (steps, width).
            tokens: The special tokens that set the task, and then the text.
            first: The index of the text's first token.

        Returns:
            The probability of each token after each of the text's, shape (text, vocabulary), and
            the timing heads' attention before its softmax, shape (heads, tokens, steps).
        """
        attention: list[Matrix] = []
        states = self._rows("embeddings/weight", list(tokens))
        states += self._rows("position_encodings/encodings", slice(len(tokens)))
        future = np.triu(np.full((len(tokens), len(tokens)), -np.inf, np.float32), 1)
        for layer in range(self._layers):
            own, heard, ffn = (
                f"layer_{layer}/{part}" for part in ("self_attention", "attention", "ffn")
            )
            stacked = self._linear(self._norm(states, f"{own}/layer_norm"), f"{own}/linear_0")
            queries, keys, values = np.split(stacked, 3, axis=1)
            attended = self._attend(self._scores(queries, keys) + future, values)
            states += self._linear(attended, f"{own}/linear_1")

            queries = self._linear(self._norm(states, f"{heard}/layer_norm"), f"{heard}/linear_0")
            keys, values = np.split(self._linear(audio, f"{heard}/linear_1"), 2, axis=1)
            scores = self._scores(queries, keys)
            attention += (scores[head].copy() for at, head in self._timing_heads if at == layer)
            states += self._linear(self._attend(scores, values), f"{heard}/linear_2")

            inner = self._linear(self._norm(states, f"{ffn}/layer_norm"), f"{ffn}/linear_0")
            states += self._linear(inner * ndtr(inner), f"{ffn}/linear_1")
        logits = self._linear(self._norm(states[first:], "layer_norm"), "projection")
        return _softmax(logits), np.stack(attention)

    def _rows(self, name: str, rows: slice | list[int]) -> Matrix:
        """Some rows of a matrix, as floats. A quantised one has a scale for each row, or one."""
        matrix = self._weights[name][rows].astype(np.float32)
        if (scale := self._weights.get(f"{name}_scale")) is not None:
            matrix /= scale[rows, None] if scale.ndim else scale
        return matrix

    def _linear(self, inputs: Matrix, name: str) -> Matrix:
        width = len(self._weights[f"{name}/weight"])
        outputs = np.empty((len(inputs), width), np.float32)
        for first in range(0, width, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            np.matmul(inputs, self._rows(f"{name}/weight", rows).T, out=outputs[:, rows])
        outputs += self._weights.get(f"{name}/bias", 0)
        return outputs

    def _norm(self, states: Matrix, name: str) -> Matrix:
        centred = states - states.mean(axis=1, keepdims=True)
        centred /= np.sqrt(centred.var(axis=1, keepdims=True) + _NORM_EPSILON)
        normed: Matrix = centred * self._weights[f"{name}/gamma"] + self._weights[f"{name}/beta"]
        return normed

    def _by_head(self, states: Matrix) -> Matrix:
        """From shape (rows, width) to (heads, rows, width of a head)."""
        return states.reshape(len(states), self._heads, -1).swapaxes(0, 1)

    def _scores(self, queries: Matrix, keys: Matrix) -> Matrix:
        queries, keys = self._by_head(queries), self._by_head(keys)
        scores: Matrix = (queries * queries.shape[2] ** -0.5) @ keys.swapaxes(1, 2)
        return scores

    def _attend(self, scores: Matrix, values: Matrix) -> Matrix:
        return np.hstack(list(_softmax(scores) @ self._by_head(values)))


def _softmax(scores: Matrix) -> Matrix:
    """Of each row, in place."""
    scores -= scores.max(axis=-1, keepdims=True)
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=-1, keepdims=True)
    return scores
