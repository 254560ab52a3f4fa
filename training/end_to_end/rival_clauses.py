"""What the loss needs to know of the clauses that compete in a turn, without their trees.

A clause's score is a weighted sum of the numbers here. So the search runs once, and the score can
then be computed again under any weights.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from parsing.robust.clause_cues import tree_scores
from parsing.robust.clause_lattice import Candidate
from prosody.labels import BOUNDARY_CLASS
from speechdata.lattice import Lattice
from speechdata.turn import Word
from training.end_to_end.closest_path import INSERTED, EditDistances


class RivalClause(NamedTuple):
    """A candidate of the search, and how it compares with what was said.

    Attributes:
        source, target: Positions of the search graph.
        arcs: The indices of its words in the lattice. A boundary follows the last, and no other.
        rules, other_log_probability, pieces: Its `TreeScores`.
        cues: See `parsing/robust/clause_cues.py`.
        wrong_words: How many more word errors than the closest path a turn with it has.
        wrong_boundaries: How many of its choices of a boundary, or of none, contradict a label.
    """

    source: int
    target: int
    arcs: list[int]
    rules: list[tuple[str, float]]
    other_log_probability: float
    pieces: float
    cues: Mapping[str, float]
    wrong_words: int
    wrong_boundaries: int


def rival_clauses(
    lattice: Lattice, candidates: Sequence[Candidate], spoken: Sequence[Word]
) -> list[RivalClause]:
    """Describe those candidates of a lattice that lie on a path from its start to its end."""
    distances = EditDistances(lattice, [word.word for word in spoken])
    labels = boundary_labels(lattice, distances, spoken)
    index_of = {id(arc): index for index, arc in enumerate(lattice.arcs)}
    clauses = []
    for source, target, _, tree, cues in _connected(candidates):
        arcs = [index_of[id(arc)] for token in tree.tokens() for arc in token.arcs]
        wrong = sum(labels.get(index) is True for index in arcs[:-1])
        wrong += labels.get(arcs[-1]) is False
        errors = 0 if lattice.is_chain else distances.further_errors(arcs)
        clauses.append(RivalClause(source, target, arcs, *tree_scores(tree), cues, errors, wrong))
    return clauses


def boundary_labels(
    lattice: Lattice, distances: EditDistances, spoken: Sequence[Word]
) -> dict[int, bool]:
    """By the index of an arc, whether a boundary follows, where a label says so.

    The label M3 is a clause boundary and M0 is none. The undefined MU allows both. So does an arc
    that stands for no spoken word, and the end of the turn is always a boundary.
    """
    labels = {}
    for index, place in distances.spoken_word_of().items():
        if place != INSERTED and lattice.arcs[index].target != lattice.final:
            label = BOUNDARY_CLASS.get(str(spoken[place].labels.get("boundary")))
            if label in ("M0", "M3"):
                labels[index] = label == "M3"
    return labels


def _connected(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The beam may have cut off what comes before a clause, or after it."""
    reached, useful = {0}, {max(candidate.target for candidate in candidates)}
    for candidate in candidates:
        if candidate.source in reached:
            reached.add(candidate.target)
    for candidate in reversed(candidates):
        if candidate.target in useful:
            useful.add(candidate.source)
    return [clause for clause in candidates if clause.source in reached and clause.target in useful]
