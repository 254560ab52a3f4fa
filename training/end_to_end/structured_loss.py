"""The structured loss, by which all knowledge sources are trained together through the parser.

Nöth et al. (1996), section 5, add up acoustic, n-gram and prosodic scores with weights that were
"determined heuristically". This loss, which is not in the papers, learns them.

**Analyses.** An *analysis* of a turn is a sequence of clauses, each with its words and its best
tree. The rival clauses are exactly those of the search (`parsing/robust/assembly.py`), and so is
the score:

      Σ the scores of its words:  acoustic, n-gram and the word penalty
    + prosody          * Σ log P(the choice of boundary after each word)
    + grammar          * Σ the log probabilities of its rules and lexical entries
    - fragment_penalty * its pieces
    + Σ each cue of its clauses, times its weight

**Loss.** Let each analysis be as likely as exp(score), and give it a *cost* for each word error and
for each boundary label that it contradicts. With the least cost of any analysis taken as 0:

    loss = log Σ exp(score)  -  log Σ exp(score - cost)

It is never negative, and falls to 0 as the cheapest analyses come to outscore all the others. A
wrong boundary costs so much that its part is the log likelihood of a conditional random field,
which makes the posteriors calibrated. A wrong word costs little, so its part is near the expected
number of errors: a right word that no weights could reach does not pull on them.

**Computation.** Each sum is one forward pass over the clauses (`training/hypergraph.py`). The
search is not run again as the parameters change, so a clause keeps its tree.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from speechdata.lattice import Lattice
from speechdata.lattices.viterbi import Viterbi
from speechdata.weights import PROBABILITY_FLOOR
from training.end_to_end.rival_clauses import RivalClause
from training.hypergraph import NOTHING, Hypergraph

CERTAIN_COST = 25.0
_WORD_COST = 1.0


class SearchedTurn(NamedTuple):
    """A lattice, and the clauses that compete in it, sorted by their source.

    `has_word_cues` says whether those are among the cues of the clauses.
    """

    lattice: Lattice
    clauses: Sequence[RivalClause]
    has_word_cues: bool = False


class Scales(NamedTuple):
    """The weights on what the loss reads from the clauses. Each is a number or a tensor.

    Attributes:
        changes: By the numbers that the batch was given, the change to a rule's log probability
            or the weight of a cue.
    """

    prosody: Tensor | float
    grammar: Tensor | float
    fragment_penalty: Tensor | float
    changes: Tensor


class Batch:
    """The rival clauses of some turns, as tensors. Their arcs are numbered through all turns.

    Args:
        numbers: The place in `Scales.changes` of each rule's name and each cue. Rules that it
            lacks stay as they are, and such cues weigh nothing.
        word_cost: The cost of a word error.

    Attributes:
        acoustic, language, has_word_cues: Those of each arc, shape (arcs,).
    """

    def __init__(
        self,
        turns: Sequence[SearchedTurn],
        numbers: Mapping[str, int],
        device: torch.device,
        word_cost: float = _WORD_COST,
    ) -> None:
        # The loss is a small difference of large sums, so it needs doubles. Apple's GPUs have none.
        precision = torch.float32 if device.type == "mps" else torch.float64

        def floats(values: Sequence[float]) -> Tensor:
            return torch.tensor(values, dtype=precision, device=device)

        def columns(rows: Sequence[tuple[int, ...]], width: int) -> tuple[Tensor, ...]:
            return tuple(torch.as_tensor(np.array(rows, int).reshape(-1, width).T, device=device))

        graph = Hypergraph[None]()
        clauses: list[RivalClause] = []
        costs, readings = [], []
        first_arc, self._least_cost = 0, 0.0
        for lattice, of_turn, _ in turns:
            of_turn_costs = [
                word_cost * clause.wrong_words + CERTAIN_COST * clause.wrong_boundaries
                for clause in of_turn
            ]
            final = max(clause.target for clause in of_turn)
            cheapest = Viterbi(of_turn, final, [-cost for cost in of_turn_costs])
            self._least_cost -= cheapest.forward[final]
            _add_turn(graph, of_turn, final)
            for number, clause in enumerate(of_turn, len(clauses)):
                for arc in clause.arcs:
                    readings.append((number, first_arc + arc, arc == clause.arcs[-1]))
            clauses += of_turn
            costs += of_turn_costs
            first_arc += len(lattice.arcs)

        self._layers = graph.layered(device)
        self._costs = floats(costs)
        self._readings = columns(readings, 3)
        arcs = [(arc, lattice.final) for lattice, _, _ in turns for arc in lattice.arcs]
        with_cues = [turn.has_word_cues for turn in turns for _ in turn.lattice.arcs]
        self.has_word_cues = floats(with_cues) > 0
        self.acoustic = floats([arc.acoustic for arc, _ in arcs])
        self.language = floats([arc.language for arc, _ in arcs])
        self._ends_turn = floats([arc.target == final for arc, final in arcs]) > 0
        self._pieces = floats([clause.pieces for clause in clauses])
        self._log_probabilities = floats(
            [
                clause.other_log_probability + sum(score for _, score in clause.rules)
                for clause in clauses
            ]
        )
        rules = [
            (number, numbers[name], score)
            for number, clause in enumerate(clauses)
            for name, score in clause.rules
            if name in numbers
        ]
        self._rules = columns([rule[:2] for rule in rules], 2)
        self._rule_scores = floats([score for _, _, score in rules])
        cues = [
            (number, numbers[cue], value)
            for number, clause in enumerate(clauses)
            for cue, value in clause.cues.items()
            if cue in numbers
        ]
        self._cues = columns([cue[:2] for cue in cues], 2)
        self._cue_values = floats([value for _, _, value in cues])

    def loss(self, word_scores: Tensor, log_odds: Tensor, scales: Scales) -> Tensor:
        """The sum of the turns' losses. The arguments are those of `scores`."""
        scores = self.scores(word_scores, log_odds, scales)
        log_partition = self._layers.log_partition
        return (
            log_partition(scores) - log_partition(scores - self._costs)
        ).sum() - self._least_cost

    def scores(self, word_scores: Tensor, log_odds: Tensor, scales: Scales) -> Tensor:
        """The score of each clause, shape (clauses,).

        Args:
            word_scores: The weighted score of each arc, shape (arcs,).
            log_odds: Those of a boundary after each arc.
        """
        precision = self._costs.dtype
        clauses, arcs, is_last = self._readings
        odds, changes = log_odds.to(precision)[arcs], scales.changes.to(precision)
        # As in the search, a turn's end is a clause's end, and no choice is quite impossible.
        choices = torch.where(self._ends_turn[arcs], 1.0, (odds * (2 * is_last - 1)).sigmoid())
        prosody = scales.prosody * choices.clamp(min=PROBABILITY_FLOOR).log()
        # The A* search relies on no rule's score being above 0.
        clauses_of_rules, rules = self._rules
        rule_changes = torch.minimum(changes[rules], -self._rule_scores)
        grammar = self._log_probabilities.index_add(0, clauses_of_rules, rule_changes)
        scores = scales.grammar * grammar - scales.fragment_penalty * self._pieces
        scores = scores.index_add(0, clauses, word_scores.to(precision)[arcs] + prosody)
        clauses_of_cues, cues = self._cues
        return scores.index_add(0, clauses_of_cues, changes[cues] * self._cue_values)


def _add_turn(graph: Hypergraph[None], clauses: Sequence[RivalClause], final: int) -> None:
    """An edge for each clause. The trees of a position's node are the analyses up to there."""
    nodes = {0: NOTHING}
    for clause in clauses:
        if clause.target not in nodes:
            nodes[clause.target] = graph.new_node()
        graph.add_edge(nodes[clause.target], nodes[clause.source], NOTHING, None)
    graph.roots.append(nodes[final])
