"""A German clause between analysis and generation, and the checks on its reading.

The grammar lets phrases come in any order, and case seldom shows their roles. So it has many
readings that no listener would think of, and these checks rule them out.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

from delphin.mrs import EP

from parsing.scheduling.acts import matches
from parsing.scheduling.dictionary import dictionary
from parsing.scheduling.frames import Phrase
from parsing.scheduling.relations import Relations
from parsing.scheduling.verb_groups import GermanVerbs

# A clause is a "statement" or a "question" by its word order. Of the subordinate ones, those
# with "that" and "as if" report something. A "relative" one may also have a question word.
Form = Literal["statement", "question", "subordinate", "that", "as if", "relative", "infinitive"]

_SINGULAR_AUXILIARIES = ("ist", "war", "wäre", "hat", "hatte", "hätte", "wird", "wurde", "würde")
_DEFINITE = ("the ", "this ", "these ", "my ", "your ", "our ", "his ", "their ")
_VERBS_OF_MOVING = ("verschieben", "verlegen")
NEUTER_PRONOUNS = ("das", "es", "dies", "'s")


@dataclass(slots=True)
class Clause:
    """The parts of a German clause, each in English, before they are put in order.

    Attributes:
        causee: Who is let do something, as "uns" in "lassen sie uns".
        shares_subject: Whether the subject is that of the clause before, and is not said again.
        extraposed: The links to relative clauses that stand apart from their noun.
    """

    form: Form
    verbs: GermanVerbs
    subject: Phrase | None
    dependents: list[Phrase] = field(default_factory=list)
    causee: Phrase | None = None
    is_negated: bool = False
    shares_subject: bool = False
    extraposed: list[EP] = field(default_factory=list)

    def take_word(self, *words: str) -> bool:
        """Remove the adverbs that are one of some words. False if there are none."""
        kept = [phrase for phrase in self.dependents if phrase.head not in words]
        has_any = len(kept) < len(self.dependents)
        self.dependents = kept
        return has_any

    def has_word(self, *words: str) -> bool:
        """Whether any dependent is one of some words."""
        return any(phrase.head in words for phrase in self.dependents)


def is_plausible(clause: Clause, relations: Relations) -> bool:
    """Whether the phrases of a clause are likely to have the roles that its reading gives them."""
    subject, lemma = clause.subject, clause.verbs.lemma
    start = relations.extent[0]
    clauses = [phrase for phrase in clause.dependents if phrase.sort == "clause"]
    if any(phrase.role == "complement" and phrase.position == start for phrase in clauses):
        return False
    # What follows a subordinate clause is part of it, unless that opens the sentence.
    first_clause = min((one.position for one in clauses if one.position > start), default=None)
    if first_clause is not None and any(link.cfrom > first_clause for link in clause.extraposed):
        return False
    for phrase in clause.dependents:
        if phrase.sort != "clause" and first_clause is not None and phrase.position > first_clause:
            return False
        is_noun = phrase.sort == "thing" and not phrase.is_pronoun and lemma != "sein"
        if phrase.role == "dative" and not (
            phrase.sort == "person" or is_noun or phrase.head == "sich"
        ):
            return False
    if _misplaces_a_time(clause, relations):
        return False
    if subject is None:
        return True
    if subject.is_time and lemma not in dictionary().of_times:
        return False
    if lemma == "sein" and relations.word_at(start) == "hier" and len(clause.dependents) > 1:
        return False
    is_number = subject.head.replace("-", "").replace(" ", "").isdigit()
    if subject.head == "sich" or (is_number and lemma != "sein"):
        return False
    return not any(_is_likelier_subject(phrase, subject, clause) for phrase in clause.dependents)


def _misplaces_a_time(clause: Clause, relations: Relations) -> bool:
    """Whether a time belongs elsewhere than the reading has put it."""
    dependents = clause.dependents
    predicate = next((phrase for phrase in dependents if phrase.role == "predicate"), None)
    if predicate is not None and (predicate.is_time or predicate.head == "da"):
        # In "ich bin um zwei im büro", the place is the predicate.
        is_person = clause.subject is not None and clause.subject.sort == "person"
        has_place = any(one.sort == "preposition" and not one.is_time for one in dependents)
        is_topic = predicate.position == relations.extent[0]
        return is_person and has_place and (predicate.is_time or is_topic)
    if clause.verbs.lemma == "sein" and any(phrase.role == "complement" for phrase in dependents):
        # In "es ist möglich, morgen zu kommen", the main clause ends with its adjective.
        adjectives = [one.position for one in dependents if one.variant and one.sort == "adverb"]
        end = min(adjectives, default=relations.extent[1])
        return any(one.is_time and one.position > end for one in dependents)
    # In "den termin auf montag verschieben", the verb has a place for the time, and not the noun.
    if clause.verbs.lemma not in _VERBS_OF_MOVING or clause.has_word("auf"):
        return False
    return any(relations.word_at(number) == "auf" for number in range(*relations.extent))


def _is_likelier_subject(phrase: Phrase, subject: Phrase, clause: Clause) -> bool:
    """A subject is a person, or else comes first."""
    is_earlier = phrase.position < subject.position and not phrase.is_fronted
    if phrase.role == "predicate":
        return phrase.sort == "TIME" and is_earlier
    if phrase.role != "object" or phrase.head == "sich":
        return False
    if subject.sort == "person":
        return is_earlier and subject.head == "sie" and clause.verbs.is_singular
    if phrase.is_fronted and clause.form == "relative":  # "ein zimmer, das 80 euro kostet"
        is_known = subject.is_pronoun or subject.sort == "NAME"
        return not (is_known or subject.text.startswith(_DEFINITE))
    if phrase.head == "sie":
        return is_earlier or subject.is_pronoun or subject.is_fronted
    if subject.is_fronted:
        if subject.text.startswith("how much"):
            return True  # "wie viel kostet das"
        if clause.form == "question" and clause.verbs.lemma == "haben":
            return phrase.text.startswith(_DEFINITE)  # "welche nummer hat das zimmer"
        # "die gebühr, die diese werkstatt erhebt"
        return clause.form == "relative" and phrase.text.startswith(("this ", "these "))
    if clause.verbs.lemma == "sein" and phrase.head in NEUTER_PRONOUNS:
        return True
    return is_earlier and phrase.sort != "person"


def resolve_pronouns(clause: Clause, relations: Relations) -> None:
    """Decide whether "sie" is "you", "they", "she" or "it", and whether "er" is a thing."""
    known, subject, verbs = dictionary(), clause.subject, clause.verbs
    if verbs.lemma not in known.of_persons:
        clause.dependents = [
            replace(phrase, text="it", sort="thing")
            if phrase.head == "sie" and phrase.role == "object"
            else phrase
            for phrase in clause.dependents
        ]
    if subject is None or subject.head not in ("er", "sie"):
        return
    beside = {relations.word_at(subject.position + step) for step in (-1, 1)}
    if subject.head == "er" or verbs.is_singular or not beside.isdisjoint(_SINGULAR_AUXILIARIES):
        nouns = [known.noun(relations.word_at(number)) for number in range(subject.position)]
        follows_person = any(noun and noun.head in known.persons for noun in nouns)
        needs_thing = all("<thing>" in frame.items for frame in known.verbs.get(verbs.lemma, []))
        if needs_thing or (not follows_person and (verbs.is_passive or verbs.lemma == "sein")):
            clause.subject = replace(subject, text="it", sort="thing")
        elif subject.head == "sie":
            clause.subject = replace(subject, text="she")
    elif _is_of_third_party(clause):
        clause.subject = replace(subject, text="they")


def _is_of_third_party(clause: Clause) -> bool:
    """Whether a "sie" is told something of itself that a listener would know best."""
    lemma, dependents = clause.verbs.lemma, clause.dependents
    if any(phrase.text == "you" for phrase in dependents):
        return True  # "sie rufen sie an"
    if clause.form not in ("statement", "that", "as if"):
        return False
    said = " ".join([lemma, *(phrase.head for phrase in dependents)])
    has_free_time = any("available" in phrase.text for phrase in dependents)
    is_hearsay = clause.form == "as if" and lemma == "haben"
    return has_free_time or is_hearsay or matches(dictionary().third_party, said)
