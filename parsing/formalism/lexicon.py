"""The lexicon: words and their categories.

A recogniser can say any word, so the lexicon also guesses at words that it does not list. And a
recogniser's word need not be the grammar's, so it splits clitics ("i'm") and prefixes ("anrufen").
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from parsing.formalism.feature_structures import UNCONSTRAINED, Structure
from speechdata.turn import fold

# In a part of a word, what follows this mark is for `Lexicon.lookup` alone, and is never shown.
CONTEXT_MARK = "\0"

_QUOTE = '"'
# The fewest letters of each part, when an unknown word is taken for a compound.
_SHORTEST_MODIFIER = 3
_SHORTEST_HEAD = 4


def literal(word: str) -> str:
    """The symbol of a word that a rule spells out: the word in double quotes."""
    return _QUOTE + word + _QUOTE


def is_literal(symbol: str) -> bool:
    """Whether a symbol is a word spelt out, and not a category."""
    return symbol.startswith(_QUOTE)


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    """One reading of a word. Entries compare by identity.

    Attributes:
        symbol: Its category, which is a terminal of the grammar's backbone.
        structure: Its features.
        score: The log probability of the word given the category. It is never above 0.
        name: Identifies the entry in trained weights.
        labels: What trees show above the word, from the top down, if not the symbol.
        meaning: What the grammar's semantics needs to know of the word.
    """

    symbol: str
    structure: Structure = UNCONSTRAINED
    score: float = 0.0
    name: str = ""
    labels: tuple[str, ...] = ()
    meaning: Any = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A frozen record's own way is slow, and a cached grammar has thousands of entries."""
        return Entry, (
            self.symbol,
            self.structure,
            self.score,
            self.name,
            self.labels,
            self.meaning,
        )


class Lexicon:
    """A grammar's words. A reader fills it in, and the search only asks.

    Attributes:
        entries: The readings of each listed word.
        guesses: Pairs of a shell pattern and the entry that an unknown word gets if it matches.
        clitics: Endings that the grammar treats as words of their own.
        prefixes: Beginnings that it treats so, before a listed word of `prefixed_symbols`.
        compound_symbols: The categories whose words form compounds.
        compound_links: The letters that may follow a compound's modifier, as the s of German.

    >>> lexicon = Lexicon()
    >>> lexicon.add("meet", Entry("V"))
    >>> lexicon.guesses.append(("*ly", Entry("Adv")))
    >>> [[entry.symbol for entry in lexicon.lookup(word)] for word in ("Meet", "oddly", "odd")]
    [['V'], ['Adv'], []]
    """

    def __init__(self) -> None:
        self.entries: dict[str, list[Entry]] = {}
        self.guesses: list[tuple[str, Entry]] = []
        self.clitics: list[str] = []
        self.prefixes: list[str] = []
        self.prefixed_symbols: list[str] = []
        self.compound_symbols: list[str] = []
        self.compound_links: list[str] = []
        # For each word with its case folded, the first spelling that was listed.
        self._spellings: dict[str, str] = {}

    def add(self, word: str, entry: Entry) -> None:
        """List a reading of a word, unless it has one with the same symbol and features."""
        self._spellings.setdefault(fold(word), word)
        entries = self.entries.setdefault(word, [])
        if all((old.symbol, old.structure) != (entry.symbol, entry.structure) for old in entries):
            entries.append(entry)

    def add_literal(self, word: str) -> str:
        """List a word that a rule spells out, and return its symbol."""
        self.add(word, Entry(literal(word)))
        return literal(word)

    def symbols(self) -> list[str]:
        """Every symbol that a word can have, each once, in a fixed order."""
        listed = [entry.symbol for entries in self.entries.values() for entry in entries]
        guessed = [entry.symbol for _, entry in self.guesses]
        return list(dict.fromkeys(listed + guessed))

    def listed(self, word: str) -> list[Entry]:
        """The entries of a word as it is spelt or, failing that, in any case. No guesses."""
        if word in self.entries:
            return self.entries[word]
        folded = fold(word)
        return self.entries.get(folded) or self.entries.get(self._spellings.get(folded, ""), [])

    def knows(self, word: str) -> bool:
        """Whether the word is listed, or can be split into parts that all are."""
        return any(all(map(self.listed, parts)) for parts in self.segmentations(word))

    def lookup(self, word: str) -> list[Entry]:
        """All readings of a word: those listed and, if none of them is a category, guesses.

        A word that rules only spell out is guessed at too, since it may have other uses.
        """
        listed = self.listed(word)
        if any(not is_literal(entry.symbol) for entry in listed):
            return listed
        folded = fold(word)
        return listed + (self._as_compound(folded) or self._guess(folded))

    def _as_compound(self, word: str) -> list[Entry]:
        """The entries of the longest head that a word ends in: a compound is what its head is."""
        if self.compound_symbols:
            for cut in range(_SHORTEST_MODIFIER, len(word) - _SHORTEST_HEAD + 1):
                if head := self.compound_head(word[cut:]):
                    return head
        return []

    def _guess(self, word: str) -> list[Entry]:
        """The entries of the patterns that match. Of equal ones, the first in the grammar wins."""
        guessed = {
            (entry.symbol, entry.structure): entry
            for pattern, entry in reversed(self.guesses)
            if fnmatchcase(word, pattern)
        }
        return list(guessed.values())

    def compound_head(self, word: str) -> list[Entry]:
        """The entries with which a word can be the last part of a compound."""
        return [entry for entry in self.listed(word) if entry.symbol in self.compound_symbols]

    def is_compound_modifier(self, word: str) -> bool:
        """Whether a word can be an earlier part of a compound, perhaps with a link or a hyphen."""
        stems = {word.rstrip("-").removesuffix(link) for link in ["", *self.compound_links]}
        return any(self.compound_head(stem) for stem in stems)

    def segmentations_in_turn(self, words: Sequence[str]) -> list[list[tuple[str, ...]]]:
        """The `segmentations` of each word of a turn that has one path.

        A lexicon in which words depend on their neighbours overrides this.
        """
        return [list(self.segmentations(word)) for word in words]

    def segmentations(self, word: str) -> Iterator[tuple[str, ...]]:
        """The ways in which the grammar can see a word: whole or in parts. There is at least one.

        >>> lexicon = Lexicon()
        >>> lexicon.clitics.append("'s")
        >>> lexicon.add("let's", Entry("Aux"))
        >>> list(lexicon.segmentations("that's")), list(lexicon.segmentations("let's"))
        ([('that', "'s")], [("let's",), ('let', "'s")])
        """
        folded = fold(word)
        with_clitic = [
            (folded.removesuffix(clitic), clitic)
            for clitic in self.clitics
            if folded.endswith(clitic) and folded != clitic
        ]
        if not with_clitic or self.listed(word):
            yield (word,)
        yield from with_clitic
        for prefix in self.prefixes:
            stem = folded.removeprefix(prefix)
            if stem != folded and any(
                entry.symbol in self.prefixed_symbols for entry in self.listed(stem)
            ):
                yield prefix, stem
