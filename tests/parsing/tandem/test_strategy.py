"""The tandem against plain enumeration and against A*, and its two parsers in several processes."""

from dataclasses import replace

import enumeration
import pytest
from builders import EXHAUSTIVE, PLAIN, chain, random_lattice, write_rows

import prosparse
from parsing.glr.budget import Limits
from parsing.readers.loading import find_grammar, load_grammar
from parsing.search.parser import Parser
from parsing.tandem.strategy import Tandem
from speechdata.lattice import Arc, Lattice
from tests.parsing.search.test_astar import all_analyses, grammars

AGREEMENT = """S -> N[n=?n] V[n=?n] | N[n=?n] V[n=?n] N_1[n=?n]
N[n=sg] : cat
N[n=pl] : cats
V[n=pl] : sleep
"""


@pytest.mark.parametrize("pscb", [False, True])
@pytest.mark.parametrize("features", [False, True])
def test_the_optimum_is_that_of_enumeration(write, features, pscb):
    weights, parsed = replace(PLAIN, grammar=1.0), 0
    for random, rules, parser in grammars(write, 250, features=features, pscb=pscb):
        if enumeration.has_cycle(rules):
            continue
        lattice = random_lattice(random, "abc", 3)
        try:
            expected = all_analyses(rules, lattice, weights, parser.uses_prosody)
        except enumeration.TooManyTrees:
            continue
        parse = Tandem(parser).parse(lattice, weights, EXHAUSTIVE)
        assert (parse.status == "parsed") == bool(expected)
        if expected:
            assert (parse.score, parse.readings) == (pytest.approx(expected[0][0]), expected[0][2])
            parsed += 1
    assert parsed > 10


def test_cyclic_grammars_parse_what_a_star_parses(write):
    parsed = 0
    for random, rules, parser in grammars(write, 150):
        if enumeration.has_cycle(rules):
            lattice = chain(" ".join(random.choices("abc", k=2)))
            readings = Tandem(parser).parse(lattice, PLAIN, Limits()).readings
            assert readings == parser.parse(lattice, PLAIN, Limits()).readings
            parsed += bool(readings)
    assert parsed > 5


@pytest.fixture(scope="module")
def english():
    return Parser(load_grammar("english"), cache=True)


def summary(parse):
    return parse.status, parse.score, parse.steps, [clause.tree for clause in parse.clauses]


def test_processes_give_the_same_result_and_outlive_a_death(english):
    texts = ["okay | we can meet on monday | i am out of town on the third", "he have the of"]
    alone = [summary(Tandem(english).parse(chain(text), PLAIN, Limits())) for text in texts]
    tandem = Tandem(english, 2, find_grammar("english"))
    assert [summary(tandem.parse(chain(text), PLAIN, Limits())) for text in texts] == alone
    tandem._workers[0]._process.kill()
    tandem._workers[0]._process.wait()
    assert summary(tandem.parse(chain(texts[0]), PLAIN, Limits())) == alone[0]


def test_an_excluded_boundary_is_reactivated_when_no_reading_is_left(english):
    parse = Tandem(english).parse(chain("he sleeps she works"), PLAIN, Limits())
    assert [clause.span for clause in parse.clauses] == [(0, 2), (2, 4)]
    parse = Tandem(english).parse(chain("we like the | day"), PLAIN, Limits())
    assert (parse.status, len(parse.clauses)) == ("parsed", 1)


def test_a_word_outside_the_first_beam_is_reactivated_too(write):
    tandem = Tandem(Parser(load_grammar(write("g.gram", AGREEMENT))))
    arcs = (Arc(0, 1, "cat"), Arc(0, 1, "cats", acoustic=-7.0), Arc(1, 2, "sleep"))
    parse = tandem.parse(Lattice(arcs, 2), PLAIN, Limits())
    assert (parse.status, [arc.word for arc in parse.path]) == ("parsed", ["cats", "sleep"])


def test_the_longest_tree_that_unifies_is_kept_and_evaluated(write, tmp_path):
    grammar = write("g.gram", AGREEMENT)
    parse = Tandem(Parser(load_grammar(grammar))).parse(chain("cats sleep cat"), PLAIN, Limits())
    assert parse.prefixes == (["cats", "sleep", "cat"], ["cats", "sleep"])
    assert parse.clauses[0].tree == "(FRAG (S (N cats) (V sleep)) (N cat))"
    corpus = write_rows(tmp_path / "c", [{"id": 1, "text": "cats sleep cat."}])
    figures = prosparse.evaluate(corpus, grammar=grammar, strategy="tandem")["figures"]
    assert (figures["dmp_word_accuracy"], figures["dmps_word_accuracy"]) == (1, 0.6667)


def test_the_grammar_model_tells_a_subject_from_an_object(write, tmp_path):
    """The rule probabilities alone cannot: each kind of noun phrase is as common as the other."""
    rules = 'S -> NP "v" NP_1\nNP -> A | B\nA : a x\nB : b x\n'
    corpus = write_rows(tmp_path / "c", [{"id": i, "text": "a v b"} for i in range(20)])
    prosparse.train_grammar(write("g.gram", rules), corpus, tmp_path / "p.json")
    grammar = write("g.gram", rules + '%probabilities "p.json"')
    result = prosparse.parse(text="x v x", grammar=grammar, strategy="tandem", nbest=4)
    assert result.segments[0].tree == result.analyses[0].tree == "(S (NP (A x)) v (NP (B x)))"
    assert len({analysis.tree for analysis in result.analyses}) == result.readings == 4


def test_a_long_turn_takes_steps_in_proportion_to_its_length(english):
    def parse(clauses):
        return Tandem(english).parse(chain("that is fine | " * clauses), PLAIN, Limits())

    short, long = parse(40), parse(400)
    assert long.status == "parsed"
    assert [clause.span for clause in long.clauses] == [(i, i + 3) for i in range(0, 1200, 3)]
    assert long.steps == pytest.approx(10 * short.steps, rel=0.05)


def test_a_long_valid_beginning_is_found_when_the_turn_ends_badly(write):
    rules = 'Turn -> S PSCB (Turn_1)\nS -> "a" "b"\n'
    tandem = Tandem(Parser(load_grammar(write("g.gram", rules))))
    parse = tandem.parse(chain("a b | " * 50 + "a"), PLAIN, Limits())
    assert (parse.status, parse.prefixes) == ("partial", (["a", "b"] * 50, ["a", "b"] * 50))


def test_edges_that_cannot_unify_do_not_spend_the_budget(write):
    """The backbone gives the words every binary tree, but only those that branch right unify."""
    rules = "X[w=no] -> P X\nP -> Q[w=yes]\nQ[w=?w] -> X[w=?w]\nX[w=yes] -> 'a'\n"
    tandem = Tandem(Parser(load_grammar(write("g.fcfg", rules))))
    parse = tandem.parse(chain("a " * 60), PLAIN, Limits(steps_per_word=200))
    assert (parse.status, parse.readings) == ("parsed", 1)
