import os
import pickle

import pytest

from parsing.readers import notation
from parsing.readers.grammar_cache import cached_grammar
from parsing.readers.loading import find_grammar


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("PROSPARSE_CACHE", str(tmp_path))
    return tmp_path


def content(grammar):
    rules = [(rule.name, rule.structure, rule.score, rule.meaning) for rule in grammar.rules]
    return rules, repr(grammar.lexicon.entries), grammar.preferences, grammar.digest


def test_a_cached_grammar_is_the_one_that_was_read(cache):
    path = find_grammar("german")
    read = cached_grammar(path, notation.load)
    assert content(cached_grammar(path, lambda _: pytest.fail("read again"))) == content(read)


@pytest.mark.parametrize("kind", ["cut short", "foreign"])
def test_a_file_that_is_no_grammar_is_replaced(cache, write, kind):
    class Foreign:
        def __reduce__(self):
            return os.mkdir, (str(cache / "made"),)

    path = write("small.gram", 'S -> "a"')
    read = cached_grammar(path, notation.load)
    (stored,) = cache.glob("grammars/*")
    stored.write_bytes(pickle.dumps(Foreign()) if kind == "foreign" else stored.read_bytes()[:99])
    assert content(cached_grammar(path, notation.load)) == content(read)
    assert not (cache / "made").exists()
