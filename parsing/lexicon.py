"""Words and their categories, with guesses for unknown words and the splitting of clitics."""

from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

from parsing.features import UNCONSTRAINED, Structure
from speechdata.turn import fold

_QUOTE = '"'


def literal(word: str) -> str:
    """The symbol of a word that a rule spells out."""
    return _QUOTE + word + _QUOTE


def is_literal(symbol: str) -> bool:
    return symbol.startswith(_QUOTE)


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    """One reading of a word. `score` is a log probability, and `name` is as for a rule."""

    symbol: str
    structure: Structure = UNCONSTRAINED
    score: float = 0.0
    name: str = ""


class Lexicon:
    def __init__(self) -> None:
        self.entries: dict[str, list[Entry]] = {}
        # Each is a shell pattern and the entry that an unknown word gets if it matches.
        self.guesses: list[tuple[str, Entry]] = []
        self.clitics: list[str] = []
        self._spellings: dict[str, str] = {}

    def add(self, word: str, entry: Entry) -> None:
        self._spellings.setdefault(fold(word), word)
        entries = self.entries.setdefault(word, [])
        if all((old.symbol, old.structure) != (entry.symbol, entry.structure) for old in entries):
            entries.append(entry)

    def add_literal(self, word: str) -> str:
        self.add(word, Entry(literal(word)))
        return literal(word)

    def symbols(self) -> list[str]:
        listed = [entry.symbol for entries in self.entries.values() for entry in entries]
        return list(dict.fromkeys(listed + [entry.symbol for _, entry in self.guesses]))

    def listed(self, word: str) -> list[Entry]:
        """The entries of a word as it is spelt or, failing that, in any case."""
        if word in self.entries:
            return self.entries[word]
        folded = fold(word)
        return self.entries.get(folded) or self.entries.get(self._spellings.get(folded, ""), [])

    def lookup(self, word: str) -> list[Entry]:
        """The listed entries, and guesses if the word has no category of its own."""
        listed = self.listed(word)
        if any(not is_literal(entry.symbol) for entry in listed):
            return listed
        folded = fold(word)
        guessed = {
            (entry.symbol, entry.structure): entry
            for pattern, entry in reversed(self.guesses)
            if fnmatchcase(folded, pattern)
        }
        return listed + list(guessed.values())

    def segmentations(self, word: str) -> Iterator[tuple[str, ...]]:
        """The word as the grammar sees it: whole, or as a host and a clitic, as in "i" "'m"."""
        folded = fold(word)
        splits = [
            (folded.removesuffix(clitic), clitic)
            for clitic in self.clitics
            if folded.endswith(clitic) and folded != clitic
        ]
        if not splits or self.listed(word):
            yield (word,)
        yield from splits
