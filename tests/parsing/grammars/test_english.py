import pytest
from builders import PLAIN, chain

from parsing.glr.budget import Limits
from parsing.readers.loading import load_grammar
from parsing.search.parser import Parser


@pytest.fixture(scope="module")
def english():
    parser = Parser(load_grammar("english"))
    return lambda text: parser.parse(chain(text), PLAIN, Limits())


@pytest.mark.parametrize(
    ("text", "label", "mood"),
    [
        ("my sister has been painting the garage", "S", "statement"),
        ("i'm sure she won't mind", "S", "statement"),
        ("the room that we booked is too small", "S", "statement"),
        ("we could leave on friday the twenty third of june at half past nine", "S", "statement"),
        ("i wonder whether they know what you meant", "S", "statement"),
        ("the snarks were galumphing frumiously", "S", "statement"),
        ("does a quarter to six suit you", "S", "question"),
        ("which train do you think he took", "S", "question"),
        ("who are you waiting for", "S", "question"),
        ("what do you think", "S", "question"),
        ("how about next week then", "S", "question"),
        ("there are two inns that we can stay at", "S", "statement"),
        ("you sent it didn't you", "S", "question"),
        ("let's call them back", "S", "command"),
        ("seems a bit late", "S_ell", "statement"),
        ("on the first of may", "ELL", None),
        ("uh-huh", "EXCL", None),
    ],
)
def test_one_phrase(english, text, label, mood):
    parse = english(text)
    assert parse.readings
    assert [(clause.tree.split()[0], clause.mood) for clause in parse.clauses] == [
        ("(" + label, mood)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "they is waiting",
        "him has left",
        "she can arrives",
        "these room is mine",
        "we arrive the",
        "we can stay at",
        "who did you see him",
    ],
)
def test_no_single_clause(english, text):
    parse = english(text)
    assert not parse.readings or len(parse.clauses) > 1


def test_the_boundary_decides_between_two_parses(english):
    assert [clause.span for clause in english("we can meet | on monday i am away").clauses] == [
        (0, 3),
        (3, 8),
    ]
    assert [clause.span for clause in english("we can meet on monday | i am away").clauses] == [
        (0, 5),
        (5, 8),
    ]


def test_an_exclamative_needs_a_pscb_only_in_table_4(english):
    assert [clause.span for clause in english("yes we can").clauses] == [(0, 3)]
    assert [clause.span for clause in english("yes | we can").clauses] == [(0, 1), (1, 3)]
    table_4 = Parser(load_grammar("english-obligatory")).parse(chain("yes we can"), PLAIN, Limits())
    assert [clause.span for clause in table_4.clauses] == [(0, 1), (1, 3)]


def test_partial_analyses_keep_the_good_clauses_whole(english):
    parse = english("that is fine | the the of my office")
    assert parse.readings == 0
    assert parse.clauses[0].tree.startswith("(S ")
    assert parse.clauses[1].tree.startswith("(FRAG (Det the) (Det the) (PP (P of)")
