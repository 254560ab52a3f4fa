"""The one set of weights that combines all knowledge sources."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from speechdata.lattice import Arc

# Prosody only ranks: however sure the detector is, the other choice keeps a finite score.
PROBABILITY_FLOOR = 1e-4


@dataclass(frozen=True, slots=True)
class Weights:
    """`ngram` is the α of Nöth et al. (1996) and `prosody` their β. Penalties are subtracted."""

    acoustic: float = 1.0
    ngram: float = 0.75
    prosody: float = 1.0
    grammar: float = 0.0
    word_penalty: float = 1.0
    fragment_penalty: float = 2.0

    def word_score(self, arc: Arc) -> float:
        """The score of an arc, apart from the boundary after it."""
        penalty = 0.0 if arc.word is None else self.word_penalty
        return self.acoustic * arc.acoustic + self.ngram * arc.language - penalty

    def prosodic_score(self, probability: float) -> float:
        return self.prosody * math.log(max(probability, PROBABILITY_FLOOR))


class RuleChanges(NamedTuple):
    """What end-to-end training adds to the log probabilities of the grammar of this fingerprint."""

    grammar: str
    changes: dict[str, float]
