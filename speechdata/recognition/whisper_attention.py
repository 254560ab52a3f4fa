"""When each token starts, from where the decoder listened while it read the text.

The method is that of Whisper's authors: smooth the attention of the heads that follow the speech,
and find a path through it by dynamic time warping.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.special import softmax

_SMOOTHED_STEPS = 7


def first_steps(scores: NDArray[np.float32], first: int) -> NDArray[np.intp]:
    """The step of the audio at which each token from `first` on is written.

    Args:
        scores: Attention before its softmax, shape (heads, tokens, steps).
        first: The tokens before this one set the task.
    """
    weights = softmax(scores, axis=2)
    weights -= weights.mean(axis=1, keepdims=True)
    weights /= weights.std(axis=1, keepdims=True) + np.finfo(np.float32).tiny
    margin = _SMOOTHED_STEPS // 2
    padded = np.pad(weights[:, first:], ((0, 0), (0, 0), (margin, margin)), "reflect")
    # scipy's filter is much faster on one dimension.
    smooth = median_filter(padded.ravel(), _SMOOTHED_STEPS).reshape(padded.shape)
    return warp(-smooth[:, :, margin:-margin].mean(axis=0, dtype=np.float64))


def warp(costs: NDArray[np.float64]) -> NDArray[np.intp]:
    """The column at which the cheapest path enters each row.

    It goes from the first cell to the last, by steps to the right, down, or both.

    >>> warp(np.array([[0.0, 0, 1, 1, 1], [1, 1, 0, 0, 1], [1, 1, 1, 1, 0]])).tolist()
    [0, 2, 4]
    """
    columns = np.arange(costs.shape[1])
    sums = costs.cumsum(axis=1)
    totals = sums[0]
    entries, exits = [], []
    for row, row_sums in zip(costs[1:], sums[1:], strict=True):
        diagonal = np.concatenate([[np.inf], totals[:-1]])
        exits.append(columns - (diagonal <= totals))
        # The cost of entering at each column, less what the row costs before it.
        entering = np.minimum(diagonal, totals) + row - row_sums
        cheapest = np.minimum.accumulate(entering)
        entries.append(np.maximum.accumulate(np.where(entering == cheapest, columns, 0)))
        totals = cheapest + row_sums
    firsts = np.zeros(len(costs), np.intp)
    column = columns[-1]
    for index in reversed(range(len(entries))):
        firsts[index + 1] = entries[index][column]
        column = exits[index][firsts[index + 1]]
    return firsts
