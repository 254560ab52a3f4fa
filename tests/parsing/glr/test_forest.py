import math

import pytest
from builders import PLAIN, chain

from parsing.glr.budget import Budget
from parsing.glr.unpacking import n_best
from parsing.search.trees import of_derivation
from speechdata.lattice import Arc, Lattice

ATTACHMENT = """
VP -> V NP {0.6} | VP_1 PP {0.4}
NP -> N {0.8} | NP_1 PP {0.2}
PP -> P NP
V : see
N : stars telescopes scopes
P : with
"""


def forest_of(parser, lattice):
    graph = parser.graph(lattice, PLAIN)
    return parser.forest_of(graph, graph.tokens, Budget()), graph.tokens


def test_trees_are_ranked_by_the_product_of_their_rules(parser_of):
    forest, _ = forest_of(parser_of(ATTACHMENT), chain("see stars with telescopes"))
    high, low = n_best(forest, 5)
    assert [daughter.origin.mother for daughter in high.daughters()] == ["VP", "PP"]
    assert math.exp(high.score) == pytest.approx(0.4 * 0.6 * 0.8 * 0.8)
    assert math.exp(low.score) == pytest.approx(0.6 * 0.2 * 0.8 * 0.8)
    assert n_best(forest, 1) == [high]


def test_the_n_best_are_all_different(parser_of):
    forest, tokens = forest_of(parser_of(ATTACHMENT), chain("see stars" + " with scopes" * 3))
    ranking = n_best(forest, 100)
    assert len({str(of_derivation(tree)) for tree in ranking}) == len(ranking) == 14
    assert forest.count(tokens) == 14
    assert [tree.score for tree in ranking] == sorted((t.score for t in ranking), reverse=True)


def test_paths_share_nodes_and_are_counted_apart(parser_of):
    arcs = (*chain("see stars with scopes").arcs, Arc(3, 4, "telescopes", acoustic=1.0))
    forest, tokens = forest_of(parser_of(ATTACHMENT), Lattice(arcs, 4))
    path = n_best(forest)[0].tokens()
    assert [token.text for token in path] == ["see", "stars", "with", "telescopes"]
    assert (len(forest.roots), forest.count(tokens), forest.count(path)) == (1, 4, 2)
    (last_word,) = [node for node in forest.nodes if node.families[0][1] in tokens[3:]]
    assert len(last_word.families) == 2
    assert [token for _, token, _ in forest.along(path, forest.roots)[last_word]] == path[3:]


def test_no_constituent_contains_itself(parser_of):
    forest, tokens = forest_of(parser_of('A -> B | "x"\nB -> A | "x"'), chain("x"))
    assert forest.count(tokens) == 2
    assert {str(of_derivation(tree)) for tree in n_best(forest, 9)} == {"(A x)", "(A (B x))"}
