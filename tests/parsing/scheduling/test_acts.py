"""The dialogue acts of scheduling."""

import json

import pytest


@pytest.mark.parametrize(
    ("fixture", "text", "act"),
    [
        ("pipeline", "hello", "greet"),
        ("pipeline", "how about monday at ten", "suggest"),
        ("pipeline", "that sounds good", "accept"),
        ("pipeline", "let us do that", "accept"),
        ("pipeline", "monday doesn't work for me", "reject"),
        ("pipeline", "when are you free", "request"),
        ("pipeline", "see you on monday", "confirm"),
        ("pipeline", "goodbye", "take-leave"),
        ("german", "guten tag herr klein", "greet"),
        ("german", "können wir uns am montag treffen", "suggest"),
        ("german", "das passt mir gut", "accept"),
        ("german", "der montag paßt mir nicht so gut", "reject"),
        ("german", "ich kann nur am montag nicht", "reject"),
        ("german", "ich kann nur am montag", "suggest"),
        ("german", "nur am montag habe ich keine zeit", "reject"),
        ("german", "mir passt montag nicht", "reject"),
        ("german", "ich kann immer außer am montag", "reject"),
        ("german", "ich habe keine zeit außer am montag", "suggest"),
        ("german", "der termin am donnerstag fällt aus", "reject"),
        ("pipeline", "i can do any day except monday", "reject"),
        ("pipeline", "i am busy except on monday", "suggest"),
        ("german", "machen sie doch einen vorschlag", "request"),
        ("german", "der termin ist gebucht", "confirm"),
        ("german", "auf wiedersehen", "take-leave"),
        ("german", "montag ist nicht schlecht", "accept"),
        ("german", "montag ist schlecht", "reject"),
    ],
)
def test_acts(request, fixture, text, act):
    assert request.getfixturevalue(fixture).parse(text=text).segments[0].scheduling_act == act


@pytest.mark.parametrize(
    ("earlier", "act"),
    [
        ("how about monday at ten", "accept"),
        ("we could stay at the hotel with the pool", "accept"),
        ("the hotel has a pool", None),
    ],
)
def test_a_short_answer_means_what_the_turn_before_makes_it_mean(pipeline, earlier, act):
    pipeline.score(text=earlier, dialogue=earlier)
    assert pipeline.score(text="okay", dialogue=earlier).segments[0].scheduling_act == act


@pytest.mark.parametrize(
    ("answer", "act"), [("on monday", None), ("monday is fine", "accept"), ("on friday", "suggest")]
)
def test_a_repeated_time_is_no_new_suggestion(pipeline, answer, act):
    pipeline.score(text="how about monday at ten", dialogue=answer)
    assert pipeline.score(text=answer, dialogue=answer).segments[0].scheduling_act == act


def test_nobody_accepts_their_own_suggestion(pipeline):
    pipeline.score(text="how about monday", speaker="ann", dialogue="own")
    result = pipeline.score(text="okay", speaker="ann", dialogue="own")
    assert result.segments[0].scheduling_act is None


def test_a_batch_keeps_its_dialogues_apart_and_resumes_them(write, run, tmp_path):
    turns = [
        ("a", "how about the twelfth of may"),
        ("b", "how about tomorrow"),
        ("a", "how about at ten"),
        ("b", "how about at ten"),
    ]
    rows = [{"id": str(n), "dialogue": name, "text": text} for n, (name, text) in enumerate(turns)]
    manifest, out = write("turns.jsonl", "\n".join(map(json.dumps, rows))), tmp_path / "out.jsonl"
    command = [
        "batch",
        manifest,
        "--out",
        out,
        "--stage",
        "score",
        "--reference-date",
        "2026-03-04",
    ]
    for _ in range(2):
        assert not run(*command)[0]
        lines = out.read_text().splitlines(keepends=True)
        times = [json.loads(line)["segments"][0]["times"][0]["iso"] for line in lines]
        assert times == ["2026-05-12", "2026-03-05", "2026-05-12T10:00", "2026-03-05T10:00"]
        out.write_text("".join(lines[:2]))


@pytest.mark.parametrize(("text", "act"), [("no at four", "suggest"), ("no problem", "accept")])
def test_an_answer_that_starts_with_no_may_reject_nothing(pipeline, text, act):
    pipeline.score(text="how about three o'clock", dialogue=text)
    assert pipeline.score(text=text, dialogue=text).segments[-1].scheduling_act == act


def test_a_negation_in_a_condition_rejects_nothing(german):
    result = german.parse(text="wenn es nicht regnet komme ich am freitag")
    assert result.segments[-1].scheduling_act == "suggest"
