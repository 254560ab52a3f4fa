"""The head-driven model, on a grammar whose every tree is known."""

import math
from dataclasses import replace

import pytest
from builders import PLAIN, chain, write_rows

import prosparse
from parsing.glr.budget import Limits
from parsing.readers.loading import load_grammar
from parsing.robust.assembly import Assembler, Evidence
from parsing.robust.head_words import Event, HeadModel, count_events, events_of
from speechdata.lattice import Arc, Lattice

GRAMMAR = """
S -> V NP:ARG2
NP -> Det:mod N
V : eat waste
Det : the
N : lunch time
"""


def test_a_dependent_is_tied_to_its_head_across_other_words(parser_of):
    (tree,) = parser_of(GRAMMAR).parse(chain("eat the lunch"), PLAIN, Limits(), nbest=1).analyses
    assert set(events_of([tree])) == {
        Event(True, "eat", "top S", ""),
        Event(False, "V NP", "S", "eat"),
        Event(True, "lunch", "S -> V NP @2", "eat"),
        Event(False, "Det N", "NP", "lunch"),
        Event(True, "the", "NP -> Det N @1", "lunch"),
    }


def test_the_smoothed_ratio_is_that_of_the_counts():
    lunch, time = Event(True, "lunch", "object", "eat"), Event(True, "time", "object", "waste")
    scores = HeadModel(count_events([lunch, time] * 12)).score([lunch])
    # Witten-Bell, with 4 counts for each outcome: among all words, in the place, under the head.
    plain = 12 / (24 + 8)
    placed = (12 + 8 * plain) / (24 + 8)
    headed = (12 + 4 * placed) / (12 + 4)
    expected = math.log(placed / plain), math.log(headed / placed), 0
    assert scores == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("verb", "weight", "noun"), [("eat", 0, "time"), ("eat", 1, "lunch"), ("waste", 1, "time")]
)
def test_trained_heads_choose_a_word_of_a_lattice(write, tmp_path, verb, weight, noun):
    texts = ["eat the lunch", "waste the time"] * 10
    corpus = write_rows(tmp_path / "c", [{"id": i, "text": text} for i, text in enumerate(texts)])
    prosparse.train_grammar(write("g.gram", GRAMMAR), corpus, tmp_path / "p.json")
    grammar = load_grammar(write("g.gram", GRAMMAR + '%probabilities "p.json"'))
    assembler = Assembler.of(replace(grammar, clause_cues={"clause: words, head": weight}))
    arcs = [Arc(0, 1, verb), Arc(1, 2, "the"), Arc(2, 3, "time"), Arc(2, 3, "lunch", acoustic=-0.5)]
    lattice = Lattice(tuple(arc._replace(boundary=0.0) for arc in arcs), 3)
    assert assembler.choose_words(lattice, PLAIN, Limits()).path[-1].word == noun


def test_statistics_do_not_hold_for_words_that_they_have_not_seen():
    assembler = Assembler.of(load_grammar("english"))

    def familiarity(text):
        arcs = chain(text).arcs
        lattice = Lattice((*arcs, arcs[-1]._replace(word="then", acoustic=-1.0)), len(arcs))
        return assembler.familiarity(assembler.parser.graph(lattice, PLAIN))

    assert familiarity("we could meet on monday") == 1
    assert familiarity("the knight drew his sword") == 0


@pytest.mark.parametrize(("question", "clauses"), [(0.05, 1), (0.95, 2)])
def test_a_final_rise_moves_an_earlier_boundary(write, question, clauses):
    rules = """S[mood=statement] -> "then" "works" "it" | "then"
S[mood=question] -> "works" "it"
"""
    grammar = load_grammar(write("g.gram", rules + "T -> S PSCB\n%start T"))
    assembler = Assembler.of(replace(grammar, clause_cues={"clause: mood agrees": 1.0}))
    words = zip(["then", "works", "it"], [0.5, 0.0, 1.0], strict=True)
    arcs = tuple(Arc(i, i + 1, word, boundary=p) for i, (word, p) in enumerate(words))
    evidence = Evidence(question=[0.0, 0.0, question])
    assert len(assembler.parse(Lattice(arcs, 3), PLAIN, Limits(), evidence).clauses) == clauses
