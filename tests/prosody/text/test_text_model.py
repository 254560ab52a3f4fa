import numpy as np
import pytest

from prosody.classifiers.combination import Combination
from prosody.scores import Scores
from prosody.text.text_model import TextModel
from speechdata.turn import MarkProbabilities, Word

TEXT = {"boundary": np.log([[0.9, 0.1]]), "mark": np.log([[0.8, 0.1, 0.1]])}
DETECTORS = {"boundary": np.log([[0.5, 0.5]]), "mark": np.log([[0.01, 0.35, 0.64]])}


def fused_boundary(weights, text=TEXT, detectors=DETECTORS):
    combinations = {
        "boundary": {"audio": Combination(weights, [0, 0])},
        "mark": {"audio": Combination({"text": 1, "detectors": 1}, [0, 0, 0])},
    }
    logs = TextModel(None, combinations).combined(text, detectors, "audio")
    return np.exp(logs["boundary"][0, 1])


def test_a_stop_that_is_heard_speaks_for_a_boundary():
    assert fused_boundary({"text": 1, "detectors": 1}) == pytest.approx(0.1)
    # The fused odds of a stop against no mark are 8 to 1, and those of a boundary 1 to 9.
    assert fused_boundary({"text": 1, "detectors": 1, "marks": 1}) == pytest.approx(8 / 17)


def test_a_model_with_no_marks_fuses_its_boundaries_alone():
    without_marks = ({"boundary": logs["boundary"]} for logs in (TEXT, DETECTORS))
    weights = {"text": 1, "detectors": 1, "marks": 1}
    assert fused_boundary(weights, *without_marks) == pytest.approx(0.1)


@pytest.mark.parametrize(("given", "is_question"), [("?", True), (".", False), (None, False)])
def test_a_fall_inside_a_turn_leaves_the_recognisers_question_mark(given, is_question):
    words = [Word("why", given_punctuation=given), Word("well")]
    scores = Scores(question=[0.01, 0.01])
    TextModel(None).revise(scores, {"mood": np.log([[0.4, 0.6], [0.9, 0.1]])}, words, "audio", "en")
    assert (scores.question[0] > 0.5) == is_question


@pytest.mark.parametrize(
    ("text", "language", "is_question"),
    [
        ("you like tea", "en", False),
        ("do you like tea", "en", True),
        ("so where's the tea", "en", True),
        ("we have tea | what do you like", "en", True),
        ("what do you like | you like tea", "en", False),
        ("sie mögen tee", "de", False),
        ("und wann trinken sie tee", "de", True),
    ],
)
def test_a_question_needs_its_word_order_to_end_in_a_fall(text, language, is_question):
    clauses = [clause.split() for clause in text.split("|")]
    words = [Word(word) for clause in clauses for word in clause]
    boundary = [float(word is clause[-1]) for clause in clauses for word in clause]
    scores = Scores(boundary=boundary, question=[0.01] * len(words))
    logs = {"mood": np.log([[0.12, 0.88]] * len(words))}
    TextModel(None).revise(scores, logs, words, "audio", language)
    assert (scores.question[-1] > 0.5) == is_question


def marks_after(words, own=(0.2, 0.7, 0.1)):
    logs = {"mark": np.log([own] * len(words))}
    return np.exp(TextModel(None).with_marks(logs, words, "audio")["mark"])


def test_a_hesitant_recogniser_is_overruled_and_a_sure_one_is_not():
    hesitant, sure = (
        Word("so", given_punctuation=".", mark_probabilities=MarkProbabilities(*probabilities))
        for probabilities in [(0.1, 0.2, 0.5, 0, 0.2), (0.01, 0.01, 0.9, 0.08, 0)]
    )
    product = np.array([0.2, 0.7, 0.1]) ** 0.35 * np.array([0.1, 0.4, 0.5]) ** 0.65
    assert marks_after([hesitant])[0] == pytest.approx(product / product.sum(), abs=1e-3)
    assert marks_after([hesitant, sure]).argmax(axis=1).tolist() == [1, 2]


def test_probabilities_do_not_count_where_the_recogniser_has_stopped_punctuating():
    word = Word("so", given_punctuation="", mark_probabilities=MarkProbabilities(1, 0, 0, 0, 0))
    words = [*[word] * 60, Word("so", given_punctuation=".")]
    assert marks_after(words)[0] == pytest.approx([0.2, 0.7, 0.1])


@pytest.mark.parametrize(
    ("probabilities", "question"),
    [
        ((0, 0, 0.01, 0.99, 0), 0.90),
        ((0, 0, 0.5, 0.5, 0), 0.32),
        # It expects no end of a sentence here, so the words decide alone.
        ((0.9, 0.1, 0, 0, 0), 0.1),
    ],
)
def test_a_question_mark_counts_as_much_as_the_recogniser_is_sure(probabilities, question):
    word = Word("so", given_punctuation="?", mark_probabilities=MarkProbabilities(*probabilities))
    logs = {"mark": np.log([[0.1, 0.1, 0.8]]), "mood": np.log([[0.9, 0.1]])}
    mood = TextModel(None).with_marks(logs, [word], "audio")["mood"]
    assert np.exp(mood[0, 1]) == pytest.approx(question, abs=0.06)
