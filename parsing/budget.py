"""How much work a search may do."""

import math
import time
from dataclasses import dataclass

from speechdata import rescoring
from speechdata.lattice import Lattice
from speechdata.weights import Weights


@dataclass(frozen=True, slots=True)
class Limits:
    """Steps are counted, not timed, so that equal input gives equal output on every machine."""

    steps_per_word: int = 6000
    # Words whose best path is further than this behind the recogniser's best are not tried.
    beam: float = 5.0
    # After the first analysis, orders are still taken that are up to this much worse.
    margin: float = 2.0
    time_limit: float | None = None
    # No step budget, beam or margin: the result is the optimum.
    exhaustive: bool = False

    def narrow(self, lattice: Lattice, weights: Weights) -> Lattice:
        """Apply the beam. It looks at the recogniser's scores alone, as prosody must not reject."""
        if self.exhaustive or lattice.is_chain:
            return lattice
        return rescoring.within(lattice, rescoring.viterbi(lattice, weights).losses(), self.beam)


@dataclass(frozen=True, slots=True)
class Budget:
    steps: float = math.inf
    # On the clock of `time.perf_counter`.
    deadline: float | None = None

    def is_spent(self, steps: int) -> bool:
        return steps > self.steps or (
            self.deadline is not None and time.perf_counter() > self.deadline
        )
