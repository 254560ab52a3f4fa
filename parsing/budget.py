"""How much work a search may do."""

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Limits:
    """Steps are counted, not timed, so that equal input gives equal output on every machine."""

    steps_per_word: int = 4000
    # After the first analysis, orders are still taken that are up to this much worse.
    margin: float = 2.0
    time_limit: float | None = None
    # No step budget and no margin: the result is the optimum.
    exhaustive: bool = False


@dataclass(frozen=True, slots=True)
class Budget:
    steps: float = math.inf
    # On the clock of `time.perf_counter`.
    deadline: float | None = None

    def is_spent(self, steps: int) -> bool:
        return steps > self.steps or (
            self.deadline is not None and time.perf_counter() > self.deadline
        )
