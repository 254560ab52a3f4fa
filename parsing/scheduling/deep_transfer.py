"""Deep transfer: from the MRS of a German clause to an English one (Görz et al., section 5.1).

Checks keep it from saying something else than the speaker did. Every relation of the meaning must
find a place in the English. The verb must have a frame for exactly its arguments. A clause has one
negation at most, and a question the word order of one. A reading that fails is not translated.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from delphin.mrs import EP, MRS

from parsing.scheduling.acts import matches
from parsing.scheduling.chunks import Chunk
from parsing.scheduling.clauses import Clause, Form, is_plausible, resolve_pronouns
from parsing.scheduling.dictionary import dictionary
from parsing.scheduling.frames import Phrase
from parsing.scheduling.generation import EnglishClause, write_clause
from parsing.scheduling.noun_phrases import NounPhrases, known
from parsing.scheduling.relations import (
    Relations,
    UntranslatableError,
    is_handle,
    kind_of,
    lemma_of,
)
from parsing.scheduling.verb_groups import read_verbs

_FORM_OF_FORCE: dict[str, Form] = {"prop": "statement", "ques": "question"}
# These introduce an argument of the verb. Other conjunctions may go with any clause.
_COMPLEMENTIZERS = ("that", "whether", "as if")
# These announce an infinitive, and so belong to the clause before it: "denken sie daran".
_CORRELATES = ("daran", "darauf", "dazu", "davon", "darüber")


def deep_transfer(
    meaning: MRS, chunks: Sequence[Chunk], extent: tuple[int, int], *, sounds_like_question: bool
) -> EnglishClause | None:
    """Translate a clause or a phrase from its meaning.

    Args:
        meaning: Its spans count in chunks, and its force is that of its word order.
        chunks: Those that were parsed.
        extent: The number of its first chunk, and that after its last.
        sounds_like_question: What the detectors say. It tells "kommen sie morgen" as a question
            from the same words as a request.

    Returns:
        None if any part of the meaning cannot be rendered.
    """
    relations = Relations(meaning, chunks, extent)
    try:
        english = _Transfer(relations, sounds_like_question).whole()
    except UntranslatableError:
        return None
    return english if relations.is_complete else None


class _Transfer:
    """The work on one reading. Its steps take relations, so each runs once."""

    def __init__(self, relations: Relations, sounds_like_question: bool) -> None:
        self._relations = relations
        self._sounds_like_question = sounds_like_question
        self._known = dictionary()
        self._phrases = NounPhrases(relations, lambda core: self._clause(core, "relative").text)

    def whole(self) -> EnglishClause:
        relations = self._relations
        meaning = relations.meaning
        core = relations.core(meaning.top)
        if core.predicate == "unknown":
            relations.take(core)
            phrase = self._phrases.nominal(core.args.get("ARG"))
            if (
                phrase.is_pronoun
                and not phrase.is_fronted
                and phrase.head not in ("beides", "alles")
            ):
                raise UntranslatableError
        elif self._is_clause(core):
            form = _FORM_OF_FORCE.get(meaning.properties(meaning.index).get("SF", ""), "relative")
            self._phrases.is_of_others = form == "statement"
            return self._clause(core, form)
        else:
            phrase = self._modifier(core)
            phrase = self._as_predicate(phrase) if phrase.sort == "adverb" else phrase
        return EnglishClause(known(phrase.text or None), phrase.is_fronted)

    def _is_clause(self, core: EP) -> bool:
        if kind_of(core) == "c":
            return self._is_clause(self._relations.core_of_event(core.args.get("ARG2")))
        return kind_of(core) == "v"

    def _as_predicate(self, adverb: Phrase) -> Phrase:
        """An adjective or an adverb that stands alone, or after "sein"."""
        known = self._known
        alone = known.opening_adverbs.get(adverb.head) or known.middle_adverbs.get(adverb.head)
        return replace(adverb, text=adverb.variant or adverb.text or alone or "")

    def _clause(self, core: EP, form: Form, trailing: Sequence[EP] = ()) -> EnglishClause:
        """Translate a clause. `trailing` are modifiers that the grammar gave its conjunction."""
        if kind_of(core) == "c":
            return self._coordination(core, form)
        clause = self._read(core, form, trailing)
        if clause.subject is None and form != "infinitive":
            raise UntranslatableError
        return self._english(clause)

    def _coordination(self, conjunction: EP, form: Form) -> EnglishClause:
        relations = self._relations
        relations.take(conjunction)
        english = known(self._known.conjunctions.get(relations.german(conjunction)))
        left, right = (
            self._read(relations.core_of_event(conjunction.args.get(role)), form, ())
            for role in ("ARG1", "ARG2")
        )
        is_main = form in ("statement", "question")
        # Two main clauses with a subject each may differ in mood, so they are pieces of their own.
        if left.subject is None or is_main != (right.subject is None) or form == "question":
            raise UntranslatableError
        first = self._english(left)
        if right.subject is None:
            right.subject, right.shares_subject = left.subject, True
        comma = "" if english in ("and", "or") else ","
        return EnglishClause(f"{first.text}{comma} {english} {self._english(right).text}", False)

    def _english(self, clause: Clause) -> EnglishClause:
        if not is_plausible(clause, self._relations):
            raise UntranslatableError
        resolve_pronouns(clause, self._relations)
        english = write_clause(
            clause, self._relations, self._phrases, sounds_like_question=self._sounds_like_question
        )
        english = english._replace(text=re.sub(r"(?<=thing) what\b", " that", english.text))
        if english.is_question or clause.is_negated:
            return english._replace(text=re.sub(r"\bsome(?=thing|one)", "any", english.text))
        return english

    def _read(self, core: EP, form: Form, trailing: Sequence[EP]) -> Clause:
        """Translate each argument and modifier of a verb."""
        relations, phrases = self._relations, self._phrases
        if kind_of(core) != "v":
            raise UntranslatableError
        relations.take(core)
        operators = relations.operators(core)
        modals = [operator for operator in operators if kind_of(operator) == "v"]
        modifiers = [*relations.modifiers(core, *operators), *trailing]
        causees = [modifier for modifier in modifiers if modifier.predicate == "causee"]
        verbs = read_verbs(
            relations, core, modals, has_causee=bool(causees), is_infinitive=form == "infinitive"
        )
        clause = Clause(form, verbs, None)

        variable = core.args.get("ARG2" if verbs.is_passive else "ARG1")
        if form != "infinitive" and phrases.stands_for_something(variable):
            clause.subject = phrases.nominal(variable)
        if is_handle(core.args.get("ARG2")):
            predicate = self._modifier(relations.core(core.args["ARG2"]))
            clause.dependents.append(self._predicate(predicate))
        elif "ARG2" in core.args and not verbs.is_passive:
            clause.dependents.append(replace(phrases.nominal(core.args["ARG2"]), role="object"))
        if "ARG3" in core.args:
            clause.dependents.append(replace(phrases.nominal(core.args["ARG3"]), role="dative"))

        for relation in [*operators, *modifiers]:
            if kind_of(relation) == "v":
                relations.take(relation)
            elif relation.predicate == "neg":
                relations.take(relation)
                if clause.is_negated:
                    raise UntranslatableError
                clause.is_negated = True
            elif relation.predicate == "causee":
                relations.take(relation)
                clause.causee = phrases.nominal(relation.args.get("ARG2"))
            elif relation.predicate == "appos":
                clause.extraposed.append(relation)
            else:
                clause.dependents.append(self._modifier(relation))
        clause.dependents.sort(key=lambda phrase: phrase.position)
        if form == "infinitive" and clause.dependents and clause.dependents[0].head in _CORRELATES:
            raise UntranslatableError
        return clause

    def _predicate(self, phrase: Phrase) -> Phrase:
        if phrase.sort in ("adverb", "TIME"):
            phrase = replace(phrase, text=phrase.variant or phrase.text)
        return replace(phrase, role="predicate")

    def _modifier(self, relation: EP) -> Phrase:
        """An adverb, a prepositional phrase, or a subordinate clause."""
        relations, phrases = self._relations, self._phrases
        kind, inner = kind_of(relation), relation.args.get("ARG2")
        if kind == "p":
            return phrases.prepositional(relation)
        if kind in ("a", "wh"):
            return phrases.adverb(relation)
        relations.take(relation)
        if kind == "c":
            left, right = (
                self._predicate(self._modifier(relations.core_of_event(relation.args.get(role))))
                for role in ("ARG1", "ARG2")
            )
            conjunction = known(self._known.conjunctions.get(relations.german(relation)))
            text = f"{known(left.text or None)} {conjunction} {known(right.text or None)}"
            return Phrase(text, left.position, "", "adjective", is_heavy=right.is_heavy)
        if relation.predicate == "loc_nonsp" and not is_handle(inner):
            phrase = phrases.nominal(inner)  # "jeden tag"
            is_plain = phrase.text.startswith("the ") and phrase.text.count(" ") == 1
            if is_plain or phrase.head not in self._known.spans_of_time:
                raise UntranslatableError
            return phrase
        if not is_handle(inner):
            raise UntranslatableError
        return self._subordinate(relation, relations.core(inner))

    def _subordinate(self, link: EP, core: EP) -> Phrase:
        """A clause, with the conjunction that links it to another."""
        german = self._relations.german(link)
        form: Form = "subordinate"
        if link.predicate == "loc_nonsp":
            conjunction, form = "", "relative"
        elif link.predicate == "infinitive":
            conjunction = "to"
        else:
            german = "als ob" if lemma_of(link) == "als+ob" else german
            conjunction = known(self._known.subordinators.get(german))
        if conjunction == "to":
            form = "infinitive"
        elif conjunction in ("as if", "whether"):
            form = "as if"
        elif conjunction == "that":
            form = "that"

        if kind_of(core) == "a":  # "wenn nötig"
            english = EnglishClause(known(self._phrases.adverb(core).variant), False)
        else:
            english = self._clause(core, form, self._relations.modifiers(link))
        if conjunction == "if" and matches(self._known.sure_to_come, english.text):
            conjunction = "when"
        is_argument = conjunction in _COMPLEMENTIZERS or not link.predicate.startswith("_")
        return Phrase(
            f"{conjunction} {english.text}".strip().replace("to not ", "not to ", 1),
            link.cfrom,
            german,
            "clause",
            role="complement" if is_argument else "modifier",
            variant=english.infinitive if conjunction == "that" else None,
            is_heavy=True,
        )
