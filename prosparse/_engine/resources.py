"""The models and grammars of a pipeline. Each is loaded once, when a turn first needs it."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from parsing.formalism import probabilities
from parsing.formalism.grammar import Grammar
from parsing.formalism.lexicon import Lexicon
from parsing.readers.loading import GRAMMAR_OF_LANGUAGE, find_grammar, load_grammar
from parsing.robust import rules
from parsing.robust.assembly import Assembler
from parsing.search.parser import Parser
from parsing.tandem.strategy import Tandem
from prosody.description import DESCRIPTION, Description
from prosody.speakers import Speakers
from prosparse._engine.listening import Listener
from prosparse._engine.whispers import Whispers
from prosparse._options import Settings
from speechdata.errors import GrammarError, ModelError
from speechdata.files import AnyPath
from speechdata.formats.arpa import BackoffModel
from speechdata.lattices.rescoring import LanguageModel
from speechdata.recognition import sphinx
from speechdata.weights import Weights

if TYPE_CHECKING:
    from prosody.model import Model

DEFAULT_LANGUAGE = "en"
_REMEMBERED_NGRAMS = 200_000
_log = logging.getLogger("prosparse")


@cache
def shipped_models() -> dict[str, Path]:
    """The folder of each model that ships, by its name, such as "de" or "en-large"."""
    root = Path(str(files("prosparse_models")))
    return {path.parent.name: path.parent for path in sorted(root.glob(f"*/{DESCRIPTION}"))}


@cache
def default_models() -> dict[str, Path]:
    """The folder of each language's own model, which is named by the language's code alone."""
    return {name: folder for name, folder in shipped_models().items() if "-" not in name}


def find_model(source: AnyPath) -> Path:
    """A folder, or the shipped model of that name."""
    path = Path(source)
    return path if (path / DESCRIPTION).exists() else shipped_models().get(str(source), path)


class Resources:
    """What a pipeline uses for one language. All can share `whispers` and `speakers`."""

    def __init__(
        self,
        settings: Settings,
        language: str,
        whispers: Whispers | None = None,
        speakers: Speakers | None = None,
    ) -> None:
        self.settings = settings
        self.language = language
        self.whispers = whispers or Whispers(settings)
        self.speakers = speakers
        self._has_warned = False

    @cached_property
    def model_folder(self) -> Path | None:
        """The user's model, or else the language's own. None if the language has none."""
        if self.settings.model is not None:
            return find_model(self.settings.model)
        return default_models().get(self.language)

    @cached_property
    def weights(self) -> Weights:
        """The model's, with those that the user has set."""
        stored = Description.read(self.model_folder).weights if self.model_folder else Weights()
        return replace(stored, **(self.settings.weights or {}))

    def weights_with(self, ngram: float, word_penalty: float) -> Weights:
        """The weights for another language model than the one that the shipped α suits.

        What the user has set, by options or by a model of their own, still holds.
        """
        if self.model_folder and self.model_folder not in shipped_models().values():
            return self.weights
        changes = {"ngram": ngram, "word_penalty": word_penalty, **(self.settings.weights or {})}
        return replace(self.weights, **changes)

    @cached_property
    def model(self) -> Model:
        """The detectors, on the chosen device. This imports torch."""
        if self.model_folder is None:
            raise ModelError(f"{self._no_model()}; give one with --model, or another --language")
        return self._load(self.model_folder)

    @cached_property
    def word_free_model(self) -> Model:
        """The word-free detectors know no words, so the English ones serve any language."""
        return self.model if self.model_folder else self._load(default_models()[DEFAULT_LANGUAGE])

    def warn_of_no_model(self) -> None:
        """Say, once, that the recogniser's marks are all that this language gets."""
        if not self._has_warned:
            _log.warning("%s, so the recogniser's punctuation is kept", self._no_model())
            self._has_warned = True

    def _no_model(self) -> str:
        return f"no model ships for {self.language!r}, only for {' and '.join(default_models())}"

    def _load(self, folder: Path) -> Model:
        from prosody import storage
        from prosody.classifiers.mlp import device_named

        return storage.load(folder).to(device_named(self.settings.device))

    @property
    def has_grammar(self) -> bool:
        """False only for a language with no model either, whose words keep their given marks."""
        is_unknown = self.settings.prosody and self.model_folder is None
        return self.settings.grammar is not None or not is_unknown

    @cached_property
    def grammar_file(self) -> Path:
        """The user's grammar, or else the language's own."""
        source = self.settings.grammar or GRAMMAR_OF_LANGUAGE.get(self.language)
        if source is None:
            raise GrammarError(
                f"no grammar ships for the language {self.language!r}; give one with --grammar"
            )
        return find_grammar(source)

    @cached_property
    def grammar(self) -> Grammar:
        """The grammar, with what the model has learnt about it."""
        grammar = load_grammar(self.grammar_file)
        if self.model_folder is None:
            return grammar
        changes = Description.read(self.model_folder).rule_changes
        return probabilities.with_rule_changes(grammar, changes)

    @cached_property
    def parser(self) -> Parser:
        """The strict grammar's parser."""
        return Parser(self.grammar, prosody=self.settings.prosody, cache=True)

    @cached_property
    def strategy(self) -> Parser | Tandem:
        """What searches a lattice: the parser's A* search, or the tandem around it."""
        if self.settings.strategy == "astar":
            return self.parser
        return Tandem(self.parser, self.settings.semantic_workers, self.grammar_file)

    @cached_property
    def assembler(self) -> Assembler | None:
        """What runs the grammar together with its robust rules, if it has any that are wanted."""
        grammar = self.grammar
        if not self.settings.robust or not grammar.robust_rules:
            return None
        if not self.parser.uses_prosody:
            return Assembler.of(grammar)
        return Assembler(self.parser, rules.of_grammar(grammar))

    @cached_property
    def repairs_compete(self) -> bool:
        """Whether fragments and robust rules compete with the strict grammar's trees.

        Otherwise they only mend what that rejects. So it is for a grammar of the user's, until the
        model has been trained to weigh the two against each other.
        """
        if self.settings.exhaustive or not self.parser.uses_prosody or self.assembler is None:
            return False
        shipped = Path(str(files("parsing"))).resolve()
        return bool(self.grammar.clause_cues) or self.grammar_file.resolve().is_relative_to(shipped)

    @cached_property
    def language_model(self) -> LanguageModel | None:
        """The n-gram for lattices that have no language scores of their own."""
        if self.settings.language_model is not None:
            return lru_cache(_REMEMBERED_NGRAMS)(BackoffModel(self.settings.language_model))
        return sphinx.trigram_score if self.language == sphinx.LANGUAGE else None

    @cached_property
    def listener(self) -> Listener | None:
        """What listens for the sentences of the user's grammar, if that lists all its words."""
        if self.settings.grammar is None:
            return None
        grammar = self.parser.grammar
        if grammar.lexicon.guesses or type(grammar.lexicon) is not Lexicon:
            return None
        return Listener(self.parser, self.language, self.settings, self.whispers)
