"""The n-gram of categories, on a grammar whose every tree is known."""

import math
from dataclasses import replace

import pytest
from builders import PLAIN, write_rows

import prosparse
from parsing.glr.budget import Limits
from parsing.readers.loading import load_grammar
from parsing.robust.assembly import Assembler
from parsing.robust.category_ngram import CategoryModel, Window, count_windows
from speechdata.lattice import Arc, Lattice

GRAMMAR = """
%start T
T -> S PSCB (T_1)
S -> V NP
NP -> Det N | Adj N
V : eat
Det : the
Adj : cold
N : lunch soup
"""


@pytest.fixture
def trained(write, tmp_path):
    """Each turn has two clauses. "Soup" follows only adjectives, and "lunch" only determiners."""
    words = [{"word": word} for word in ("eat", "the", "lunch", "eat", "cold", "soup")]
    words[2]["boundary"] = "M3"
    corpus = write_rows(tmp_path / "c", [{"id": i, "words": words} for i in range(10)])
    prosparse.train_grammar(write("g.gram", GRAMMAR), corpus, tmp_path / "p.json")
    return load_grammar(write("g.gram", GRAMMAR + '%probabilities "p.json"'))


def test_categories_are_counted_clause_by_clause(trained):
    assert trained.categories["# # _"] == {"V": 20}
    assert trained.categories["# V _"] == {"Det": 10, "Adj": 10}
    assert trained.categories["N _"] == {"#": 20}
    assert trained.categories["Adj [N]"] == {"soup": 10}
    assert trained.categories["[V] Det"] == {"eat": 10}


@pytest.mark.parametrize(
    ("before", "weight", "noun"), [("cold", 0, "lunch"), ("cold", 1, "soup"), ("the", 1, "lunch")]
)
def test_the_category_before_chooses_a_word_of_a_lattice(trained, before, weight, noun):
    assembler = Assembler.of(replace(trained, clause_cues={"clause: words, before": weight}))
    arcs = [Arc(0, 1, "eat"), Arc(1, 2, before), Arc(2, 3, "lunch"), Arc(2, 3, "soup", acoustic=-1)]
    lattice = Lattice(tuple(arc._replace(boundary=0.0) for arc in arcs), 3)
    assert assembler.choose_words(lattice, PLAIN, Limits()).path[-1].word == noun


def test_the_smoothed_ratios_are_those_of_the_counts():
    soup, lunch = Window("V", "Adj", "N", "soup", "#"), Window("V", "Det", "N", "lunch", "#")
    scores = CategoryModel(count_windows([soup, lunch] * 12)).score([soup])
    # Witten-Bell, with 4 counts for each outcome seen.
    anywhere, plain = 24 / (24 + 4), 12 / (24 + 8)
    after_two = (12 + 4 * (12 + 4 * anywhere) / 16) / 16
    before, after = (12 + 4 * plain) / 16, (12 + 8 * plain) / 32
    expected = after_two / anywhere, before / plain, after / plain
    assert scores == pytest.approx(list(map(math.log, expected)), abs=1e-3)


def test_a_grammar_with_no_counts_scores_nothing():
    assert CategoryModel({}).score([Window("#", "#", "N", "soup", "#")]) == (0, 0, 0)
