import pytest

from prosody.scores import Scores
from prosody.text.abbreviations import keep_whole


@pytest.mark.parametrize(
    ("text", "stops"),
    [
        ("ten a m to five", "ten to five"),
        ("10 p m on monday", "10 on monday"),
        ("nine a m we leave", "nine m we leave"),
        ("plan a m is next", "plan a m is next"),
    ],
)
def test_the_letters_of_a_time_of_day_end_no_sentence(text, stops):
    words = text.split()
    scores = Scores(boundary=[0.9] * len(words), stop=[0.9] * len(words))
    keep_whole(scores, words, "en")
    for probabilities in (scores.boundary, scores.stop):
        kept = [word for word, value in zip(words, probabilities, strict=True) if value > 0.4]
        assert kept == stops.split()
