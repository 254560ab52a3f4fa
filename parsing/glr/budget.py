"""How much work a search may do.

Nöth et al. (1996, section 5) abandon the search after a certain time. Here work is counted in
*steps* by default, so that equal input gives equal output on every machine. A step is roughly one
family added to the forest. `Limits` are the user's settings, and a `Budget` is what they allow one
phase of the search on one turn.
"""

import gc
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

# The share of a time limit for the search for spanning analyses. Partial analyses get the rest.
STRICT_SHARE_OF_TIME = 0.7
# Shorter turns get the budget of this many words.
_LEAST_WORDS = 10
_STACK_FRAMES_A_WORD = 200


@dataclass(frozen=True, slots=True)
class Budget:
    """When to stop. By default, never.

    Attributes:
        steps: The most steps that may be taken.
        deadline: Seconds on the clock of `time.perf_counter`.
    """

    steps: float = math.inf
    deadline: float | None = None

    def is_spent(self, steps: int) -> bool:
        """Whether a search that has taken this many steps must stop."""
        return steps > self.steps or (
            self.deadline is not None and time.perf_counter() > self.deadline
        )


@dataclass(frozen=True, slots=True)
class Limits:
    """The settings that bound a search.

    Attributes:
        steps_per_word: The budget, for each word on the best path of the lattice.
        margin: After its first analysis, the search goes on through the items of the agenda that
            cost up to this much more. It is a difference of scores.
        beam: Robust processing leaves out the words and boundaries whose best path falls short of
            the best of all by more than this.
        reach: When the grammar rejects a word, the boundaries so many words before it are tried
            first. Further back, those that cost more than the margin are the last resort.
        time_limit: Seconds of wall time for the turn, on top of the budget in steps.
        exhaustive: No budget in steps and no margin, so that the result is the optimum.
        started: When the time limit began to run, on the clock of `time.perf_counter`.
    """

    steps_per_word: int = 4000
    margin: float = 2.0
    time_limit: float | None = None
    exhaustive: bool = False
    started: float | None = None
    beam: float = 2.5
    reach: float = 4

    def from_now(self) -> "Limits":
        """A copy in which the time limit is running. If it already was, it is not restarted."""
        return replace(self, started=self.started or time.perf_counter())

    def budget(self, words: int, share_of_time: float = 1.0) -> Budget:
        """The budget for a turn of this many words, which ends after a share of the time limit.

        >>> limits = Limits(steps_per_word=100, time_limit=2.0, started=60.0)
        >>> limits.budget(25, share_of_time=0.5)
        Budget(steps=2500, deadline=61.0)
        """
        steps = math.inf if self.exhaustive else self.steps_per_word * max(_LEAST_WORDS, words)
        if self.time_limit is None or self.started is None:
            return Budget(steps)
        return Budget(steps, self.started + share_of_time * self.time_limit)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turn off Python's garbage collector for a while.

    A search makes millions of small objects that all stay alive. Scanning them doubles its time.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def deep_recursion(words: int) -> Iterator[None]:
    """Allow a walk to recurse through the trees of a turn of this many words.

    That is safe, as calls between Python functions use no machine stack, and compiled ones little.
    """
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + _STACK_FRAMES_A_WORD * words)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
