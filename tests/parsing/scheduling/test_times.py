"""Dates and times, from words to values and back to English."""

import pytest

from parsing.scheduling.domain import domain_of
from parsing.scheduling.english_times import time_phrase
from parsing.scheduling.times import find_times


def times(text, language):
    found = find_times(text.split(), domain_of(language).time_words)
    return [{key: value for key, value in time.items() if key != "span"} for time in found]


@pytest.mark.parametrize(
    ("language", "text", "expected"),
    [
        (
            "en",
            "next monday at two thirty p m",
            [{"weekday": "monday", "which": "next", "hour": 2, "minute": 30, "meridiem": "pm"}],
        ),
        ("en", "on the twenty first of may", [{"day": 21, "month": 5}]),
        ("en", "june third", [{"month": 6, "day": 3}]),
        ("en", "march tenth twenty twenty seven", [{"month": 3, "day": 10, "year": 2027}]),
        ("en", "june third two thousand and nine", [{"month": 6, "day": 3, "year": 2009}]),
        (
            "en",
            "at one tomorrow",
            [{"hour": 1, "minute": 0, "relative_day": 1}],
        ),
        (
            "de",
            "vom dritten bis zum fünften mai",
            [{"relation": "from", "day": 3}, {"relation": "until", "day": 5, "month": 5}],
        ),
        ("en", "at a quarter to one", [{"hour": 12, "minute": 45}]),
        (
            "en",
            "tomorrow morning or after 3:15",
            [
                {"relative_day": 1, "part_of_day": "morning"},
                {"relation": "after", "hour": 3, "minute": 15},
            ],
        ),
        ("en", "good morning we may take the first flight for two days", []),
        (
            "de",
            "am einundzwanzigsten märz um halb neun",
            [{"day": 21, "month": 3, "hour": 8, "minute": 30}],
        ),
        ("de", "morgen um acht uhr fünfzehn", [{"relative_day": 1, "hour": 8, "minute": 15}]),
        ("de", "am montag morgen", [{"weekday": "monday", "part_of_day": "morning"}]),
        (
            "de",
            "freitag den 8 märz um 17 30 uhr",
            [{"weekday": "friday", "day": 8, "month": 3, "hour": 17, "minute": 30}],
        ),
        ("de", "guten morgen ein tisch für 5 personen in 10 minuten", []),
    ],
)
def test_times(language, text, expected):
    assert times(text, language) == expected


def test_every_date_and_time_survives_transfer():
    months = list(domain_of("de").time_words.months)
    for day in range(1, 32):
        (time,) = times(f"am {day} {months[day % 12]} um {day % 24}:{day + 7:02} uhr", "de")
        assert time == {"day": day, "month": day % 12 + 1, "hour": day % 24, "minute": day + 7}
        assert times(time_phrase(time).lower(), "en") == [time]
