from speechdata.lattice import Arc, Lattice
from speechdata.turn import Word
from speechdata.weights import Weights
from training.end_to_end.rival_analyses import unfolded
from training.end_to_end.rival_clauses import RivalClause


def test_each_analysis_has_its_own_errors_however_it_is_divided():
    words = [(0, 1, "yes"), (0, 1, "yet"), (1, 2, "fine"), (1, 2, "find")]
    lattice = Lattice(tuple(Arc(*word, boundary=0.5) for word in words), 2)
    spans = [(0, 1, [0]), (0, 1, [1]), (0, 2, [1, 3]), (1, 2, [2]), (1, 2, [3])]
    clauses = [RivalClause(*span, [], 0.0, 0.0, {}, 9, 0) for span in spans]
    paths = {0: [((), 0)]}
    for clause in unfolded(lattice, clauses, [Word("Yes"), Word("fine")], Weights()):
        paths.setdefault(clause.target, []).extend(
            ((*before, tuple(clause.arcs)), errors + clause.wrong_words)
            for before, errors in paths[clause.source]
        )
    assert sorted(paths[max(paths)]) == [
        (((0,), (2,)), 0),
        (((0,), (3,)), 1),
        (((1,), (2,)), 1),
        (((1,), (3,)), 2),
        (((1, 3),), 2),
    ]
