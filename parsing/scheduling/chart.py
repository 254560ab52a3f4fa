"""The readings of every stretch of a turn's chunks, from the German grammar.

The parser's own best tree has clause boundaries and attachments that nothing has checked against
the verbs' needs. So transfer parses from every position, as the search for partial analyses does,
and asks for readings, the likeliest first, until one can be translated.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from delphin.mrs import MRS

from parsing.formalism.lexicon import Entry, Lexicon
from parsing.glr.budget import Limits, collector_paused
from parsing.glr.forest import Forest, Node
from parsing.glr.unpacking import n_best
from parsing.scheduling.chunks import Chunk, fixed_words
from parsing.scheduling.dictionary import dictionary
from parsing.search.parser import Parser
from parsing.search.partial_analyses import find_fragments
from parsing.search.search_graph import SearchGraph
from parsing.semantics.meanings import Place, SpokenSegment, semantics_of
from speechdata.lattice import Lattice
from speechdata.turn import Word
from speechdata.weights import Weights

CLAUSE, SUBORDINATE, PHRASE = "clause", "subordinate clause", "phrase"

_KIND_OF_SYMBOL = {
    "S": CLAUSE,
    **dict.fromkeys(["SubClause", "ZuClause"], SUBORDINATE),
    **dict.fromkeys(["NP", "Nom", "PP", "AP", "Adv"], PHRASE),
}
# How many readings are ranked at first, and how many if none of those will do.
_ROUNDS = (4, 48)
# For each kind of chunk, the categories and the words whose entries it gets.
_STAND_INS = {
    "TIME": [("Pron", "beides"), ("Day", "heute")],
    "time preposition": [("P", "mit")],
    "NAME": [("ProperName", "meier")],
    "NUMBER": [("Number", "zwei")],
}


class Stretch(NamedTuple):
    """Some chunks, the last excluded, as a CLAUSE, a SUBORDINATE clause or a PHRASE."""

    start: int
    end: int
    kind: str


class Chart:
    """The phrases and clauses that a parser finds anywhere in some chunks."""

    def __init__(self, parser: Parser, chunks: Sequence[Chunk]) -> None:
        self._grammar = parser.grammar
        keys = [chunk.german if chunk.kind == "word" else chunk.kind for chunk in chunks]
        lattice = Lattice.from_words([Word(key) for key in keys])
        graph = SearchGraph(lattice, _Vocabulary(parser.grammar.lexicon), Weights(), pscb=False)
        limits = Limits()
        with collector_paused():
            budget = limits.budget(len(chunks))
            fragments = find_fragments(graph, parser.tables, parser.categories, limits, budget)

        before = graph.words_before()
        # A relation's span then counts in chunks, and not in characters.
        self._places = {
            id(token): Place(
                before[token.target] - 1, before[token.target] - 1, before[token.target]
            )
            for token in graph.tokens
        }
        inside_words = {token.source for token in graph.tokens if token.arc is None}
        self._roots: dict[Stretch, list[Node]] = {}
        kinds = {parser.tables.number.get(name): kind for name, kind in _KIND_OF_SYMBOL.items()}
        for node in fragments.nodes:
            kind = kinds.get(node.label.symbol)
            if kind and inside_words.isdisjoint((node.start, node.end)):
                stretch = Stretch(before[node.start], before[node.end], kind)
                self._roots.setdefault(stretch, []).append(node)

    @property
    def stretches(self) -> list[Stretch]:
        """Those that have a reading."""
        return list(self._roots)

    def readings(self, stretch: Stretch) -> Iterator[MRS]:
        """The meanings of a stretch's best trees. Their force is that of the word order."""
        semantics = semantics_of(self._grammar)
        if semantics is None:
            return
        forest = Forest(self._roots[stretch], grammar_weight=1.0)
        done = 0
        for count in _ROUNDS:
            trees = n_best(forest, count)
            for tree in trees[done:]:
                mood = self._grammar.hierarchy.atom_at(tree.node.label.structure, "mood")
                force = "statement" if mood == "statement" else "question"
                force = force if stretch.kind == CLAUSE else ""
                if meaning := semantics.meaning([SpokenSegment([tree], force)], self._places):
                    yield meaning
            if len(trees) < count:
                return
            done = count


class _Vocabulary(Lexicon):
    """The grammar's words, and the dictionary's in the categories of others like them.

    Nothing is guessed, as a word that the dictionary lacks could not be translated anyway.
    """

    def __init__(self, lexicon: Lexicon) -> None:
        vars(self).update(vars(lexicon))

    def lookup(self, word: str) -> list[Entry]:
        if word in _STAND_INS:
            return [entry for pair in _STAND_INS[word] for entry in self._of(*pair)]
        entries = [entry for entry in self.listed(word) if entry.symbol not in ("EXCL", "Tag")]
        symbols = {entry.symbol for entry in entries}
        for symbol, stand_in in self._categories(word):
            if symbol not in symbols:
                entries += self._of(symbol, stand_in)
        if "N" not in symbols and dictionary().noun(word):
            guessed = [entry for _, entry in self.guesses if entry.symbol == "N"]
            entries += self._as_compound(word) or guessed
        return entries

    def _of(self, symbol: str, word: str) -> list[Entry]:
        return [entry for entry in self.listed(word) if entry.symbol == symbol]

    def _categories(self, word: str) -> Iterator[tuple[str, str]]:
        """The categories that the dictionary gives a word, each with a word of the grammar's."""
        known = dictionary()
        ending = known.adjective_ending(word)
        if ending is not None:
            yield "Adj", f"klar{ending}"
        elif known.is_adverb(word) or (word in fixed_words() and not self.listed(word)):
            yield "Adv", "bald"
        tables = [
            (known.degrees, "Deg", "sehr"),
            (known.pronouns, "Pron", "was" if word.startswith("w") else "etwas"),
            (known.determiners, "Det", "wieviel" if word.startswith("w") else "genug"),
            (known.question_words, "WhAdv", "wann"),
            (known.conjunctions, "Conj", "und"),
            (known.subordinators, "Sub", "dass"),
            (known.prepositions, "P", "an"),
        ]
        if " " in word or not self.listed(word):
            yield from ((symbol, like) for table, symbol, like in tables if word in table)
