"""The graph that the search walks: a word lattice with the choice of a PSCB after every word.

In Nöth et al. (1996), section 5, a hypothesis is extended either by a word or by the clause
boundary symbol, the PSCB. This module builds that choice into a graph, so that a path through it
fixes both the words and the boundaries. Its vertices are called *positions*, to tell them from the
lattice's nodes, and its edges are the *tokens* that the parser shifts.

Each word of the lattice becomes two tokens. With p as the probability of a boundary after it, and β
as the weight of prosody (`Weights.prosody`):

                 word, scored with β·log(1 - p)
    (node 0) ----------------------------------------------------> (node 1)
        |                                                             ^
        |        word, scored with β·log p                    PSCB    |
        +----------------------------------> (node 1, PSCB due) ------+

Both also have the word's acoustic and n-gram scores and its penalty (`Weights.word_score`). Scores
are logarithms, so they add up along a path, and higher is better. The paper adds the prosodic score
a step later, to the PSCB or to the next word. The sum along a path is the same, but here words with
different values of p can end at one position and share all that follows.

A word that the lexicon splits, such as "i'm", becomes a row of tokens with positions between them.
The first token has the word's arc and its whole score. The later parts, here "'m", are *clitics*.
If the lexicon has several ways to split a word, each way gets both choices of boundary.

The *optimal continuation* of a position is the score of the best path from there to the end, found
by a backward Viterbi pass. It ignores the grammar, which can only reject a path or lower its score.
So it is never too low, and the A* search can use it as its estimate of what is still to come.

The example prints each token's positions, text, score and `cost`. The first "yes" has a PSCB after
it, and so has the first "fine". At the end of the turn p is 1, but no probability counts as less
than 0.0001. So "fine" with no PSCB scores log 0.0001 = -9.2.

>>> lattice = Lattice((Arc(0, 1, "yes", boundary=0.9), Arc(1, 2, "fine")), final=2)
>>> graph = SearchGraph(lattice, Lexicon(), Weights(word_penalty=0.0), pscb=True)
>>> for token in graph.tokens:
...     print(token.source, token.target, token.text, f"{token.score:.1f} {graph.cost(token):.1f}")
0 1 yes -0.1 0.0
0 2 yes -2.3 2.2
1 2 PSCB 0.0 0.0
2 3 fine 0.0 0.0
2 4 fine -9.2 9.2
3 4 PSCB 0.0 0.0
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from parsing.formalism.grammar import PSCB
from parsing.formalism.lexicon import Lexicon
from parsing.glr.tables import END, Tables
from parsing.glr.tokens import PSCB_ENTRIES, Token
from speechdata.lattice import Arc, Lattice
from speechdata.lattices.viterbi import Viterbi
from speechdata.weights import Weights

# Costs are rounded to this many digits, so that sums which differ only by rounding errors tie.
COST_DIGITS = 9
# The probability of a boundary after a word that no detector has scored.
_UNKNOWN_BOUNDARY = 0.5


class Position(NamedTuple):
    """What a position stands for. Everywhere else, a position is just its number.

    Attributes:
        node: The lattice node at which the last word ends.
        pscb_due: Whether a PSCB must be shifted before the next word.
        clitics: The parts of the last word that must be shifted before that.
    """

    node: int
    pscb_due: bool = False
    clitics: tuple[str, ...] = ()

    def sort_key(self) -> tuple[int, int, bool, tuple[str, ...]]:
        """Sort so that all tokens lead forwards: at a node, clitics due, PSCB due, nothing due."""
        return self.node, -len(self.clitics), not self.pscb_due, self.clitics


class SearchGraph:
    """The tokens of one turn, with the best scores before and after each position.

    Invariants: positions are numbered from 0 to `final`. Each token leads from a lower position to
    a higher one, and lies on a path from 0 to `final`. A PSCB is the only token from its source.
    No token leaves `final`, and no clitic or PSCB is due there.

    Args:
        lattice: Has no silences. Each arc's n-gram score is in its `language`.
        lexicon: Splits the words, and gives each part its entries.
        weights: The factors on the scores, among them the paper's α and β.
        pscb: Whether to offer PSCBs. Without them, prosody plays no part.

    Attributes:
        tokens: All of them, sorted by their source.
        outgoing: For each position, the tokens that leave it.
        final: The last position.
        last_node: The last node of the lattice.
        is_chain: Whether the lattice has only one path.
        optimal_continuation: For each position, the score of the best path from it to `final`.
        best_path: The tokens of the best path, whether or not the grammar accepts it.
        best_score: Its score, which no analysis can exceed.
        words: The number of its words, which is the turn's length for the budget.
    """

    def __init__(self, lattice: Lattice, lexicon: Lexicon, weights: Weights, *, pscb: bool) -> None:
        builder = _TokenBuilder(lattice, lexicon, weights, pscb)
        self.tokens = [*builder.word_tokens(), *builder.due_tokens()]
        self.tokens.sort(key=lambda token: token.source)
        self.final = len(builder.numbers) - 1
        self.last_node = lattice.final
        self.is_chain = lattice.is_chain
        self.outgoing: list[list[Token]] = [[] for _ in range(self.final + 1)]
        for token in self.tokens:
            self.outgoing[token.source].append(token)

        viterbi = Viterbi(self.tokens, self.final, [token.score for token in self.tokens])
        self.optimal_continuation = viterbi.backward
        self._best_prefix = viterbi.forward
        self.best_path = viterbi.best_path()
        self.best_score = self.optimal_continuation[0]
        self.words = sum(token.arc is not None for token in self.best_path)

    def cost(self, token: Token) -> float:
        """How much a hypothesis gives up by taking a token, against its optimal continuation.

        It is 0 for the best token from a position, and never negative. The costs along a whole path
        add up to `best_score` minus the path's score.
        """
        continuation = self.optimal_continuation
        return continuation[token.source] - (continuation[token.target] + token.score)

    def cost_of_boundary(self, token: Token) -> float:
        """The part of a token's cost that is due to its choice of a PSCB, or of none."""
        rivals = (rival for rival in self.outgoing[token.source] if rival.arc is token.arc)
        return max(rival.score for rival in rivals) - token.score

    def least_cost_at(self, position: int) -> float:
        """How far the best path through a position falls short of the best path of all."""
        through = self._best_prefix[position] + self.optimal_continuation[position]
        return max(0.0, round(self.best_score - through, COST_DIGITS))

    def within(self, beam: float) -> list[Token]:
        """The tokens of the paths that fall short of the best by `beam` at most, and end in a PSCB.

        On a chain of words this keeps the choices of boundary whose weighted log odds are above
        `-beam`.
        """
        prefix, continuation = self._best_prefix, self.optimal_continuation
        least = self.best_score - beam - 10**-COST_DIGITS
        return [
            token
            for token in self.tokens
            if prefix[token.source] + token.score + continuation[token.target] >= least
            and (token.arc is None or token.is_boundary or token.arc.target < self.last_node)
        ]

    def words_before(self) -> list[int]:
        """How many words have begun before each position, on the longest way there."""
        counts = [0] * (self.final + 1)
        for token in self.tokens:
            count = counts[token.source] + (token.arc is not None)
            counts[token.target] = max(counts[token.target], count)
        return counts

    def lookaheads(self, tables: Tables, tokens: Iterable[Token] | None = None) -> list[int]:
        """For each position, the bit mask of the terminals that can come next.

        Args:
            tokens: Those to consider, if not all of the graph's.
        """
        # Tokens with the same text share their list of entries, so its mask is made once.
        masks: dict[int, int] = {}
        lookaheads = [0] * self.final + [END]
        for token in self.tokens if tokens is None else tokens:
            key = id(token.entries)
            if key not in masks:
                symbols = {tables.number[entry.symbol] for entry in token.entries}
                masks[key] = sum(1 << symbol for symbol in symbols)
            lookaheads[token.source] |= masks[key]
        return lookaheads


class _TokenBuilder:
    """Numbers the positions that a lattice needs, and makes the tokens between them."""

    def __init__(self, lattice: Lattice, lexicon: Lexicon, weights: Weights, pscb: bool) -> None:
        self._lattice = lattice
        self._weights = weights
        self._pscb = pscb
        words = [arc.word for arc in lattice.arcs if arc.word is not None]
        assert len(words) == len(lattice.arcs), "the silences must be taken out before the search"
        # The ways to split each word. A chain is a lattice with one path. There they may depend on
        # the neighbouring words, so their key is the arc's source. Elsewhere it is the word.
        self._is_chain = lattice.is_chain
        self._segmentations: dict[int | str | None, list[tuple[str, ...]]]
        if self._is_chain:
            self._segmentations = dict(enumerate(lexicon.segmentations_in_turn(words)))
        else:
            self._segmentations = {word: list(lexicon.segmentations(word)) for word in set(words)}
        texts = {text for ways in self._segmentations.values() for parts in ways for text in parts}
        self._entries = {text: lexicon.lookup(text) for text in texts}
        positions = sorted(self._positions(), key=Position.sort_key)
        self.numbers = {position: number for number, position in enumerate(positions)}

    def _segmentations_of(self, arc: Arc) -> list[tuple[str, ...]]:
        return self._segmentations[arc.source if self._is_chain else arc.word]

    def _positions(self) -> set[Position]:
        """The start, and the position after each part of each word."""
        word_ends = {
            (arc.target, parts[shifted:])
            for arc in self._lattice.arcs
            for parts in self._segmentations_of(arc)
            for shifted in range(1, len(parts) + 1)
        }
        positions = {Position(node=0)}
        for node, clitics in word_ends:
            positions.add(Position(node, pscb_due=False, clitics=clitics))
            if self._pscb:
                positions.add(Position(node, pscb_due=True, clitics=clitics))
        return positions

    def word_tokens(self) -> Iterator[Token]:
        """The first token of each word, for each way to split it and each choice of boundary."""
        numbers, entries = self.numbers, self._entries
        sources = [numbers[Position(node)] for node in range(self._lattice.final + 1)]
        for arc in self._lattice.arcs:
            source, segmentations = sources[arc.source], self._segmentations_of(arc)
            for is_boundary, score in self._boundary_choices(arc):
                for parts in segmentations:
                    text, clitics = parts[0], parts[1:]
                    target = numbers[Position(arc.target, bool(is_boundary), clitics)]
                    yield Token(source, target, text, score, entries[text], arc, is_boundary)

    def _boundary_choices(self, arc: Arc) -> list[tuple[bool | None, float]]:
        """The score of a word with a PSCB after it, and without."""
        weights = self._weights
        score = weights.word_score(arc)
        if not self._pscb:
            return [(None, score)]
        if arc.target == self._lattice.final:
            probability = 1.0  # The end of a turn is the end of a clause.
        else:
            probability = _UNKNOWN_BOUNDARY if arc.boundary is None else arc.boundary
        return [
            (True, score + weights.prosodic_score(probability)),
            (False, score + weights.prosodic_score(1 - probability)),
        ]

    def due_tokens(self) -> Iterator[Token]:
        """The one token from each position at which a clitic or a PSCB must come next."""
        for (node, pscb_due, clitics), source in self.numbers.items():
            if clitics:
                text = clitics[0]
                target = self.numbers[Position(node, pscb_due, clitics[1:])]
                is_boundary = pscb_due if self._pscb else None
                yield Token(source, target, text, 0.0, self._entries[text], None, is_boundary)
            elif pscb_due:
                yield Token(source, self.numbers[Position(node)], PSCB, 0.0, PSCB_ENTRIES)
