"""The object that users keep, so that models and grammars are loaded only once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack, get_args

from prosparse._engine.dialogues import Dialogues
from prosparse._engine.engine import Engine, one_at_a_time
from prosparse._engine.inputs import (
    Array,
    Audio,
    Words,
    make_turns,
    only,
    with_boundaries,
    word_lattice,
)
from prosparse._keywords import with_keywords
from prosparse._options import Options, Settings, Stage, check_choice
from speechdata.files import AnyPath
from speechdata.formats.manifest import to_words
from speechdata.lattice import Lattice
from speechdata.result import Result
from speechdata.tokenization import tokenize
from speechdata.turn import Word
from training.progress import Progress, silent

if TYPE_CHECKING:
    from torch import Tensor


class Pipeline:
    """Keeps its models and grammars loaded from turn to turn. Several threads may share one.

    Files are read when first needed. docs/api.md says more of each option.

    Args:
        language: Such as "en" or "de". By default it is the input's or the model's, or is detected.
        model: A trained model's folder, or the name of one that ships. By default the language's.
        grammar: A grammar file, or the name of one that ships. By default the language's.
        device: Where the networks run: "cpu", "cuda", "cuda:1", "mps" or "auto".
        strategy: How the lattice is searched.
        semantic_workers: The processes for the tandem's second parser.
        robust: Repair what the grammar rejects.
        detector: The classifiers to use. "both" is the papers' MLP and n-gram.
        pitch: The F0 tracker. Models are trained with "swift-f0".
        channel: The audio's channel: 1, 2, ... or "left" or "right". By default the mix.
        word_free: For `score`: find boundaries and foci with no words at all.
        prosody: False runs no detector, and lets phrases adjoin freely.
        nbest: Also give this many analyses of the whole turn.
        density: Prune lattices to this many hypotheses a word.
        budget: A factor on the search's budget of steps.
        time_limit: Stop the search of a turn after this many seconds.
        exhaustive: Search with no budget and no pruning.
        weights: Override the model's weights by name, such as {"prosody": 2}.
        recognizer: What finds the words of audio alone.
        whisper_model: A size, a name on the hub, or a folder.
        language_model: An ARPA file to rescore lattices with.
        symbols: The words.txt of a Kaldi lattice.
        frame_shift: The seconds of a Kaldi frame.
        word_tier: The tier of words in a TextGrid or ELAN file.
        input_format: The format of a file of words or lattices. By default its content tells.
        encoding: That of input files which are not Unicode, such as "cp1251".
        styles: A file from `train_styles`, to adapt to each speaker.
        translate: Translate German about appointments into English.
        reference_date: The day of the talk, as "2026-03-04". Times then come in ISO 8601 too.
        min_confidence: With your own grammar on audio, reject a sentence that is less probable.

    >>> pipeline = Pipeline(nbest=2)
    >>> result = pipeline.parse(text="we can meet", speaker="ann")
    >>> result.status, result.segments[0].speaker
    ('parsed', 'ann')
    >>> [result.status for result in pipeline.parse_all(text="that is fine", stage="score")]
    ['scored']
    """

    @with_keywords
    def __init__(self, **options: Unpack[Options]) -> None:
        self._engine = Engine(Settings(**options))
        self._dialogues = Dialogues(self._engine)

    @with_keywords
    def parse(
        self,
        audio: Audio | None = None,
        *,
        sample_rate: float | None = None,
        lattice: AnyPath | Lattice | None = None,
        words: Words | None = None,
        text: str | None = None,
        speaker: str | None = None,
        dialogue: str | None = None,
        boundaries: Array | Sequence[float] | None = None,
    ) -> Result:
        """Score a turn and parse it. Give audio, or one of `lattice`, `words` and `text`, or both.

        Args:
            audio: As for `prosparse.parse`. Likewise `sample_rate`, `lattice`, `words` and `text`.
            speaker: Who says the words that name no speaker of their own.
            dialogue: Any name. The earlier turns under it inform the scheduling acts and times,
                and the mood of a German answer.
            boundaries: For each arc of a `Lattice`, the probability of a clause boundary after
                its word. They are used in place of the detectors'.
        """
        turn = only(make_turns(audio, lattice, words, text, self._engine.settings, sample_rate))
        if boundaries is not None:
            turn = with_boundaries(turn, lattice, boundaries)
        turn = replace(turn, speaker=speaker, dialogue=dialogue)
        return self._dialogues.follow(turn, self._engine.run(turn, "parse").result)

    @with_keywords
    def score(
        self,
        audio: Audio | None = None,
        *,
        sample_rate: float | None = None,
        lattice: AnyPath | Lattice | None = None,
        words: Words | None = None,
        text: str | None = None,
        speaker: str | None = None,
        dialogue: str | None = None,
    ) -> Result:
        """Like `parse`, but run the detectors alone, with no grammar."""
        turn = only(make_turns(audio, lattice, words, text, self._engine.settings, sample_rate))
        turn = replace(turn, speaker=speaker, dialogue=dialogue)
        return self._dialogues.follow(turn, self._engine.run(turn, "score").result)

    @with_keywords
    def parse_all(
        self,
        audio: Audio | None = None,
        *,
        sample_rate: float | None = None,
        lattice: AnyPath | Lattice | None = None,
        words: Words | None = None,
        text: str | None = None,
        stage: Stage = "parse",
        progress: Progress = silent,
    ) -> Iterator[Result]:
        """Yield a result for each utterance of a file that may hold several.

        Args:
            audio: As for `prosparse.parse`. Likewise `sample_rate`, `lattice`, `words` and `text`.
            stage: "parse", or "score" for the detectors alone.
            progress: Is told of each utterance, and of the pieces of a long one.
        """
        check_choice("stage", stage, get_args(Stage))
        turns = make_turns(audio, lattice, words, text, self._engine.settings, sample_rate)
        for done, turn in enumerate(turns, 1):
            yield self._engine.run(turn, stage, progress).result
            if len(turns) > 1:
                progress("utterances", done, len(turns), "")

    @with_keywords
    def loss(
        self,
        lattice: Lattice,
        reference: str | Sequence[Word | Mapping[str, object] | str],
        boundary_logits: "Tensor",
        word_scores: "Tensor | None" = None,
    ) -> "Tensor":
        """The negative log probability that the parser chooses the right words and boundaries.

        Each call searches the lattice under these scores, and this pipeline's grammar and weights.

        Args:
            lattice: Has words and no silences, as a result's `lattice` has.
            reference: What was said: a punctuated text, or words with the labels of a corpus. If
                the lattice lacks it, the paths with the fewest errors stand for it.
            boundary_logits: The log odds of a clause boundary after each arc, shape (arcs,).
            word_scores: The log score of each arc. By default its `acoustic` plus its `language`.

        Returns:
            A scalar, with gradients for both tensors.

        >>> import torch
        >>> lattice = Lattice.from_words([Word("yes"), Word("we"), Word("can")])
        >>> logits = torch.zeros(3, requires_grad=True)
        >>> Pipeline().loss(lattice, "Yes. We can.", logits).backward()
        >>> logits.grad.sign().tolist()
        [-1.0, 1.0, 0.0]
        """
        from prosparse._engine.loss import loss_of

        spoken = tokenize(reference) if isinstance(reference, str) else to_words(reference)
        with one_at_a_time:
            resources = self._engine.resources()
            return loss_of(resources, word_lattice(lattice), spoken, boundary_logits, word_scores)
