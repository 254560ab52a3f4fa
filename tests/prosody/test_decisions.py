from prosody.decisions import Cut, phrase
from prosody.scores import Scores
from speechdata.lattice import Lattice
from speechdata.turn import Word


def test_beside_a_text_model_word_order_counts_only_at_the_end_of_a_turn():
    path = Lattice.from_words([Word("is"), Word("it"), Word("is"), Word("it")]).arcs
    stops = {"comma": [0.0] * 4, "stop": [0.0, 1.0] * 2}
    scores = Scores(**stops, question=[0.3] * 4, knows_word_order=True)
    _, segments = phrase(path, scores, [Cut(2, mood="question"), Cut(4, mood="question")])
    assert [segment.mood for segment in segments] == ["statement", "question"]
