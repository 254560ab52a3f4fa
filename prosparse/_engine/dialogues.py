"""Read the turns of a dialogue in the light of those before them.

A turn is first labelled on its own, perhaps by a worker that sees no other. Its scheduling acts and
ISO times are then worked out again here, in order, which takes no model and no parser.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from parsing.scheduling.acts import Context, with_scheduling
from prosparse._engine.engine import Engine
from speechdata.formats.manifest import BadRow
from speechdata.result import Result, Row, ScoredWord, Segment
from speechdata.turn import Turn


class Dialogues:
    """The context of each dialogue that has been met, by its name."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._contexts: dict[str, Context] = {}

    def follow(self, dialogue: str | None, result: Result) -> Result:
        """Take a result for the next turn of a dialogue. With no name, it stands alone."""
        if dialogue is None or result.language is None:
            return result
        if dialogue not in self._contexts:
            self._contexts[dialogue] = Context.on(self._engine.settings.today)
        context = self._contexts[dialogue]
        segments = with_scheduling(result.words, result.segments, result.language, context)
        return replace(result, segments=segments)

    def follow_rows(self, turns: Iterable[Turn | BadRow], rows: Iterable[Row]) -> Iterator[Row]:
        """The same for the rows of a batch, each with the turn that it comes from."""
        for row, turn in zip(rows, turns, strict=False):
            if isinstance(turn, Turn) and turn.dialogue is not None and row["status"] != "error":
                self._relabel(turn, row)
            yield row

    def _relabel(self, turn: Turn, row: Row) -> None:
        words = [
            ScoredWord(word["word"], punctuation=word["punctuation"], reparandum=word["reparandum"])
            for word in row["words"]
        ]
        segments = [
            Segment(tuple(segment["span"]), segment["mood"], speaker=segment.get("speaker"))
            for segment in row["segments"]
        ]
        language = self._engine.resources(row.get("language") or turn.language).language
        alone = Result(turn.id, "scored", words=tuple(words), segments=tuple(segments))
        result = self.follow(turn.dialogue, replace(alone, language=language))
        for written, segment in zip(row["segments"], result.segments, strict=True):
            labels = segment.to_dict()
            for key in ("scheduling_act", "times"):
                written.pop(key, None)
                if key in labels:
                    written[key] = labels[key]
