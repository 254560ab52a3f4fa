"""The whole of `prosparse train`: from labelled corpora to a model on disk.

The stages are the detectors, the text model or else the tagger, the fusion of the two, and the
weights of the search. A recipe can leave out any of them, and take that part from a base model.
"""

import hashlib
import logging
import os
import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from parsing.formalism.grammar import Grammar
from parsing.readers.loading import GRAMMAR_OF_LANGUAGE, load_grammar
from prosody import storage
from prosody.classifiers.bert import TextEncoder
from prosody.classifiers.mlp import device_named
from prosody.description import Description
from prosody.model import Model
from prosody.text.text_model import TextModel
from speechdata.errors import GrammarError, InputError, ModelError
from speechdata.files import describe
from speechdata.turn import Turn, language_code
from training import curves
from training.corpora.corpus import read_corpus, split, stream_corpus
from training.corpora.examples import Example, Shelf, inventory_of, prepare
from training.corpora.recordings import Recording
from training.corpora.scratch_file import ScratchFile
from training.detectors.fit_detectors import fit_detectors
from training.detectors.fit_tagger import fit_tagger, labelled
from training.end_to_end.fit_weights import train_end_to_end, with_rivals
from training.loop import Run
from training.model_card import Corpus, model_card
from training.progress import Progress, silent
from training.recipe import Recipe
from training.text.fit_fusion import HeldOut, fit_fusion, held_out_speech
from training.text.fit_network import add_tasks, fit_network, new_network
from training.text.fit_repairs import fit_repairs
from training.text.passages import Source
from training.text.recognised import recognised

_HELD_OUT_SHARE = 0.15
# Of a corpus with audio or a recogniser's marks, this share is kept for the fusion.
_FUSION_SHARE = 0.12
# By default the text model reads its corpora this many times, and at least this many words.
_TEXT_PASSES, _LEAST_TEXT_WORDS = 3, 20_000
_CHECKPOINTS = "checkpoints"
_CARD = "model-card.md"
_log = logging.getLogger("prosparse")


def train(
    recipe: Recipe,
    out: Path,
    *,
    device: str = "cpu",
    progress: Progress = silent,
    turns: Sequence[list[Turn]] | None = None,
    english: Path | None = None,
) -> None:
    """Train a model, and write it to the folder `out` with its card and its curves.

    Run again after an interruption, it goes on from its checkpoints. `turns` stand in for what
    each of the recipe's corpora holds. The model in `english` tells a first text model of another
    language how far to trust a recogniser's marks, as few corpora could.
    """
    # torch keeps a compiled kernel for each of the last 1,024 shapes of a batch. Strewn over the
    # heap, they hold on to some 500 MB that has been freed. This is read at the first kernel.
    os.environ.setdefault("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "16")
    place = device_named(device)
    base = None if recipe.base is None else storage.load(recipe.base).to(place)
    corpora, held_out = _read(recipe, turns)
    inventory = inventory_of(_turns(corpora + held_out), recipe.tasks)
    language = language_of(recipe, _turns(corpora), base.language if base else None)
    # Words mean nothing in another language, so only the base's acoustic networks carry over.
    inherited = base if base and base.language == language else Model(language, {})
    start = _text_to_train(recipe, inherited, _turns(corpora))
    if start is not None and recipe.dev:
        corpora, held_out = _set_aside_for_fusion(corpora, held_out, recipe.seed)
    grammar = _grammar(recipe, language) if recipe.end_to_end else None
    searched = [
        with_rivals(_turns(group), language, recipe.end_to_end)
        for group in ((corpora, held_out) if grammar else ())
    ]
    if not all(searched):
        raise InputError(
            "end-to-end training needs at least two turns with their true words, and with "
            "boundary labels, lattices or English audio"
        )
    checkpoints = (
        out / _CHECKPOINTS / fingerprint(recipe, _turns(corpora + held_out), grammar, start)
    )
    try:
        checkpoints.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ModelError(f"cannot write: {describe(error)}", out) from None
    run = Run(recipe.seed, recipe.epochs, place, checkpoints, progress)

    def as_stored(model: Model) -> Model:
        """Storing rounds the parameters. This way the result is the same in one run or in two."""
        storage.save(model, checkpoints)
        return storage.load(checkpoints).to(place)

    if base is not None and recipe.keep_detectors:
        model = base
    else:
        with ScratchFile(checkpoints) as file:
            shelf = Shelf(file, inventory)
            examples = (
                _examples(recipe, group, language, shelf, progress) for group in (corpora, held_out)
            )
            model = fit_detectors(run, recipe, language, next(examples), next(examples), base)
        model.text, model.tagger = inherited.text, inherited.tagger
    if model.tagger is not None and (start is not None or not recipe.keep_detectors):
        model.tagger.combinations = {}  # They were weighed against what has now changed.
    if start is not None:
        model.text = _fit_text(run, recipe, start, _sources(recipe, corpora))
        earlier = base.text if base else None
        if earlier is None and english is not None and language != "en":
            earlier = storage.load(english).text
        if earlier is not None:
            model.text.mark_weights = earlier.mark_weights  # They hold for any language.
        if labelled(_turns(corpora)):
            model.tagger = None
        if corrected := labelled(_turns(corpora), "reparandum"):
            model = as_stored(model)
            assert model.text is not None
            model.text.repairs = fit_repairs(run, model.text.network, corrected, language)
    elif recipe.tagger and labelled(_turns(corpora)):
        model = as_stored(model)
        model.tagger = fit_tagger(run, model, _turns(corpora), _turns(held_out))
    if model.text and (start is not None or recipe.whisper_model or not recipe.keep_detectors):
        model = as_stored(model)
        _fuse(run, recipe, model, held_out)
    if grammar is not None:
        model = as_stored(model)
        train_end_to_end(run, model, grammar, *searched)
    progress("model card", 0, 1, "")
    beside = {
        _CARD: model_card(model.to(place), recipe, corpora + held_out, str(place)).encode(
            errors="replace"
        ),
        "curves.csv": curves.as_csv(run.curves),
        "curves.png": curves.as_png(run.curves),
    }
    storage.save(model, out, beside)
    progress("model card", 1, 1, "")
    shutil.rmtree(checkpoints)
    if not any(checkpoints.parent.iterdir()):
        checkpoints.parent.rmdir()


def is_finished(folder: Path) -> bool:
    """Whether a run of `train` into this folder has come to its end."""
    return (folder / _CARD).exists() and not (folder / _CHECKPOINTS).exists()


def read_corpora(recipe: Recipe, paths: Sequence[Path]) -> list[list[Turn]]:
    """The turns of each corpus, read as the recipe says."""
    # The search's weights can learn from lattices and their true words alone.
    read = stream_corpus if recipe.keep_detectors and recipe.end_to_end else read_corpus
    return [
        list(read(path, recipe.tiers, recipe.tasks, skip_bad=recipe.skip_bad)) for path in paths
    ]


def _read(recipe: Recipe, turns: Sequence[list[Turn]] | None) -> tuple[list[Corpus], list[Corpus]]:
    """The corpora to fit on, and those to hold out."""
    corpora = list(map(Corpus, recipe.corpora, turns or read_corpora(recipe, recipe.corpora)))
    if recipe.dev:
        pairs = zip(recipe.dev, read_corpora(recipe, recipe.dev), strict=True)
        return corpora, [Corpus(path, held_out, is_held_out=True) for path, held_out in pairs]
    halves = [_split(corpus, _HELD_OUT_SHARE, recipe.seed) for corpus in corpora]
    return [kept for kept, _ in halves], [held_out for _, held_out in halves]


def _split(corpus: Corpus, share: float, seed: int) -> tuple[Corpus, Corpus]:
    kept, held_out = split(corpus.turns, share, seed)
    return Corpus(corpus.path, kept), Corpus(corpus.path, held_out, is_held_out=True)


def _set_aside_for_fusion(
    corpora: list[Corpus], held_out: list[Corpus], seed: int
) -> tuple[list[Corpus], list[Corpus]]:
    """Audio and given marks are scarce, and a dev split alone has too little of them."""
    kept, aside = [], []
    for corpus in corpora:
        if any(turn.audio or _has_given_marks(turn) for turn in corpus.turns):
            corpus, part = _split(corpus, _FUSION_SHARE, seed)
            aside.append(part)
        kept.append(corpus)
    return kept, held_out + aside


def _has_given_marks(turn: Turn) -> bool:
    return any(word.given_punctuation for word in turn.words or ())


def _turns(corpora: list[Corpus]) -> list[Turn]:
    return [turn for corpus in corpora for turn in corpus.turns]


def _examples(
    recipe: Recipe, corpora: list[Corpus], language: str, shelf: Shelf, progress: Progress
) -> list[Example]:
    return [
        example
        for corpus in corpora
        for example in prepare(
            corpus.turns,
            language,
            shelf,
            augment=recipe.augment,
            seed=recipe.seed,
            progress=progress,
            name=corpus.name,
        )
    ]


def _text_to_train(
    recipe: Recipe, inherited: Model, turns: list[Turn]
) -> TextEncoder | TextModel | None:
    """The pretrained encoder or the base's text model to start from, if one is to be trained."""
    if recipe.text_encoder is not None:
        encoder = TextEncoder.fetch(recipe.text_encoder)
        encoder.keep_layers(recipe.text_layers or encoder.layers)
        return encoder
    if not recipe.text_words and not (recipe.tagger and labelled(turns)):
        return None
    start = inherited.text or (inherited.tagger.text if inherited.tagger else None)
    if start is None and recipe.text_words:
        raise InputError("--text-words needs --text-encoder, or a --base that has a text model")
    return start


def _sources(recipe: Recipe, corpora: list[Corpus]) -> list[Source]:
    """A source for each corpus. Turns with labelled reparanda are rare, and form another."""
    sources = []
    for corpus in corpora:
        place = corpus.path.resolve()
        has_commas = not any(place.is_relative_to(path.resolve()) for path in recipe.ignore_commas)
        rare = set(map(id, labelled(corpus.turns, "reparandum")))
        for is_rare in (False, True):
            if turns := [turn for turn in corpus.turns if (id(turn) in rare) == is_rare]:
                sources.append(Source(turns, has_commas))
    return sources


def _fit_text(
    run: Run, recipe: Recipe, start: TextEncoder | TextModel, sources: list[Source]
) -> TextModel:
    run.random("new text network")
    if isinstance(start, TextModel):
        # The span model reads the network's states, which are about to change.
        text = replace(start, network=add_tasks(start.network, sources), repairs=None)
    else:
        text = TextModel(new_network(start, sources, adapters=recipe.adapters))
        if recipe.adapters and (source := recipe.text_encoder) is not None:
            text.encoder_name = str(Path(source).resolve() if Path(source).is_dir() else source)
    size = sum(source.size for source in sources)
    words = recipe.text_words or max(_TEXT_PASSES * size, _LEAST_TEXT_WORDS)
    fit_network(run, text.network, sources, words)
    return text


def _fuse(run: Run, recipe: Recipe, model: Model, held_out: list[Corpus]) -> None:
    speech: list[HeldOut] = []
    for source in _sources(recipe, held_out):
        speech += held_out_speech(source, run.random("fusion"))
        if recipe.whisper_model is not None:
            heard = recognised(source.turns, recipe.whisper_model, model.language, run.progress)
            speech += (HeldOut(recording, source.has_commas) for recording in heard)
    fit_fusion(run, model, speech)


def language_of(recipe: Recipe, turns: Sequence[Turn], of_base: str | None) -> str:
    """The recipe's language, or else the turns', or else the base's, or else English."""
    languages = Counter(language_code(turn.language) for turn in turns if turn.language)
    if recipe.language is None and len(languages) > 1:
        raise InputError(
            f"the corpora are in {' and '.join(languages)}; choose one with --language"
        )
    language = recipe.language or next(iter(languages), of_base)
    if language is None:
        _log.warning(
            "the corpora name no language, so English is assumed; --language names another"
        )
    return language_code(language or "en")


def _grammar(recipe: Recipe, language: str) -> Grammar:
    source = recipe.grammar or GRAMMAR_OF_LANGUAGE.get(language)
    if source is None:
        raise GrammarError(f"no grammar ships for {language!r}; give one with --grammar")
    return load_grammar(source)


def fingerprint(
    recipe: Recipe, turns: Sequence[Turn], grammar: Grammar | None = None, start: object = None
) -> str:
    """Checkpoints are resumed only by a run with the same options, base, grammar and data."""
    digest = hashlib.sha256(ascii((recipe, grammar and grammar.digest)).encode())
    if recipe.tasks:
        digest.update(ascii(recipe.tasks).encode())
    if recipe.base is not None:
        digest.update(Description.read(recipe.base).path.read_bytes())
    if isinstance(start, TextEncoder):
        digest.update(start.digest().encode())
    for turn in turns:
        files = [Recording(path).digest for path in (turn.audio, turn.lattice) if path]
        digest.update(ascii((turn.words, files)).encode())
    return digest.hexdigest()[:16]
