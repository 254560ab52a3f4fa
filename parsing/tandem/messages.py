"""Messages between the tree decoder and the unifying parser (Kasper et al., 1996, section 7).

Completion histories go one way, and verdicts come back. Equal histories get one number, so a
subtree that many trees share is sent to a parser, and unified there, only once in a turn.
"""

from collections.abc import Collection, Iterable, Sequence

from parsing.glr.tokens import Token
from parsing.search.parser import Parser
from parsing.search.search_graph import SearchGraph
from parsing.tandem.unifying_parser import CompletionHistory, UnifyingParser, Verdict
from parsing.tandem.workers import SemanticWorker


class Channel:
    """The completion histories of one turn, and the verdicts that have come back.

    Histories are numbered in the order in which they are first met. So a daughter's number is
    always lower than its mother's.

    With no `workers`, trees are rebuilt in this process when their verdict is asked for.
    """

    def __init__(
        self, parser: Parser, workers: Sequence[SemanticWorker], graph: SearchGraph
    ) -> None:
        vocabulary = sorted({token.text for token in graph.tokens})
        self._word_numbers = {word: number for number, word in enumerate(vocabulary)}
        self._local_parser = UnifyingParser(parser, vocabulary)
        self._workers = workers
        for worker in workers:
            worker.begin_turn(vocabulary)
        self._numbers: dict[CompletionHistory, int] = {}
        self._histories: list[CompletionHistory] = []
        self._verdicts: dict[int, Verdict] = {}

    def number(self, history: CompletionHistory) -> int:
        """The number of a history. A new one is only recorded, and not yet rebuilt."""
        if history not in self._numbers:
            self._numbers[history] = len(self._histories)
            self._histories.append(history)
        return self._numbers[history]

    def number_of_token(self, token: Token, entry: int) -> int:
        """The number of the history of a token, read as the entry with this index."""
        if token.is_pscb:
            return self.number(CompletionHistory.of_boundary())
        return self.number(CompletionHistory.of_word(self._word_numbers[token.text], entry))

    def verdict(self, number: int) -> Verdict:
        """The verdict on a history. If none has come yet, this waits for it."""
        if number in self._verdicts:
            return self._verdicts[number]
        if not self._workers:
            self._rebuild_locally(number)
            return self._verdicts[number]
        worker = self._idle_worker() or self._workers[0]
        self._verdicts |= worker.collect()
        if number not in self._verdicts:
            self._verdicts |= worker.ask(self._missing([number], worker.known))
        return self._verdicts[number]

    def has_idle_worker(self) -> bool:
        """Whether `speculate` would send anything."""
        return self._idle_worker() is not None

    def speculate(self, numbers: Iterable[int]) -> None:
        """Speculative evaluation: let an idle worker rebuild trees that may be asked for later."""
        if (worker := self._idle_worker()) is not None:
            self._verdicts |= worker.collect()
            if histories := self._missing(numbers, worker.known):
                worker.send(histories)

    def _idle_worker(self) -> SemanticWorker | None:
        return next((worker for worker in self._workers if worker.is_idle), None)

    def _rebuild_locally(self, top: int) -> None:
        for number, history in self._missing([top], self._local_parser.built).items():
            self._verdicts[number] = self._local_parser.rebuild(number, history)

    def _missing(self, tops: Iterable[int], known: Collection[int]) -> dict[int, CompletionHistory]:
        """The histories in some trees that a parser does not know yet, daughters first."""
        missing = set()
        pending = list(tops)
        while pending:
            number = pending.pop()
            if number not in known and number not in missing:
                missing.add(number)
                pending += self._histories[number].daughters
        return {number: self._histories[number] for number in sorted(missing)}
