"""Read the turns of a dialogue in the light of those before them.

A turn is first labelled on its own, perhaps by a worker that sees no other. Its scheduling acts,
its ISO times and the mood of an answer are then worked out again here, in order, which takes no
model and no parser.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from parsing.scheduling.acts import Context, with_scheduling
from parsing.scheduling.moods import with_checked_moods
from prosparse._engine.decide import has_guessed_moods
from prosparse._engine.engine import Engine
from speechdata.formats.manifest import BadRow
from speechdata.result import Result, Row, ScoredWord, Segment
from speechdata.turn import Turn

# What is read back from a row.
_WORD_KEYS = ("punctuation", "reparandum", "written")
_SEGMENT_KEYS = ("mood", "speaker", "translation")


class Dialogues:
    """The context of each dialogue that has been met, by its name."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._contexts: dict[str, Context] = {}

    def follow(self, turn: Turn, result: Result) -> Result:
        """Take the result of a dialogue's next turn. A turn that names none stands alone."""
        if turn.dialogue is None or result.language is None:
            return result
        if turn.dialogue not in self._contexts:
            self._contexts[turn.dialogue] = Context.on(self._engine.settings.today)
        context = self._contexts[turn.dialogue]
        words, segments = result.words, result.segments
        if has_guessed_moods(turn):
            words, segments = with_checked_moods(words, segments, result.language, context)
        segments = with_scheduling(words, segments, result.language, context)
        return replace(result, words=words, segments=segments)

    def follow_rows(self, turns: Iterable[Turn | BadRow], rows: Iterable[Row]) -> Iterator[Row]:
        """The same for the rows of a batch, each with the turn that it comes from."""
        for row, turn in zip(rows, turns, strict=False):
            if isinstance(turn, Turn) and turn.dialogue is not None and row["status"] != "error":
                self._relabel(turn, row)
            yield row

    def _relabel(self, turn: Turn, row: Row) -> None:
        words = [
            ScoredWord(word["word"], **{key: word[key] for key in _WORD_KEYS if key in word})
            for word in row["words"]
        ]
        segments = [
            Segment(tuple(segment["span"]), **{key: segment.get(key) for key in _SEGMENT_KEYS})
            for segment in row["segments"]
        ]
        language = self._engine.resources(row.get("language") or turn.language).language
        alone = Result(turn.id, "scored", words=tuple(words), segments=tuple(segments))
        result = self.follow(turn, replace(alone, language=language))
        for written, word in zip(row["words"], result.words, strict=True):
            written["punctuation"] = word.punctuation
        for written, segment in zip(row["segments"], result.segments, strict=True):
            labels = segment.to_dict()
            written |= {key: labels[key] for key in _SEGMENT_KEYS if key in labels}
            for key in ("scheduling_act", "times"):
                written.pop(key, None)
                if key in labels:
                    written[key] = labels[key]
