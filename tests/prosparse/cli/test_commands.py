import csv
import json
import os
import re
import subprocess
import sys

import pytest
from builders import ROOT, read_rows, write_rows

RECORDING = str(ROOT / "data/late-boundary.wav")


def test_the_demo_runs_beside_a_users_own_models_and_data(write, tmp_path):
    write("models.py", "raise SystemExit('models')")
    write("data.py", "raise SystemExit('data')")
    done = subprocess.run(
        [sys.executable, "-m", "prosparse", "demo"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "synthetic" in done.stdout
    assert re.search(r"We can meet[.,]\n", done.stdout)
    assert re.search(r"We can meet on Monday[.,]\n", done.stdout)


def test_output_is_utf8_in_any_locale():
    command = [sys.executable, "-m", "prosparse", "parse", "--no-prosody", "--text", "café"]
    done = subprocess.run(
        command, env={**os.environ, "PYTHONIOENCODING": "ascii"}, capture_output=True, check=True
    )
    assert "Café".encode() in done.stdout


def test_help_and_the_parser_alone_do_without_torch():
    code = (
        "import sys, prosparse, prosparse._cli.commands; assert 'numpy' not in sys.modules;"
        "prosparse.parse(text='yes', prosody=False); assert 'torch' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_output_for_a_person_and_for_a_program(run, tmp_path):
    status, out, _ = run("parse", RECORDING, "--text", "We can meet on Monday, I am out of town")
    assert status == 0
    assert re.search(r"\d\.\d\d - +1\.\d\d s +boundary [01]\.\d\d +We can meet on Monday", out)
    assert "(S" not in out
    assert "(NP (Pron we))" in run("parse", "--text", "we can meet", "--trees")[1]
    assert run("score", "--text", "we can meet", "--format", "json", "-o", "out.json")[1] == ""
    assert json.loads((tmp_path / "out.json").read_text())["segments"][0]["span"] == [0, 3]


def test_features_as_csv(run, write):
    frames = list(csv.DictReader(run("features", RECORDING, "--frames")[1].splitlines()))
    assert list(frames[100]) == ["time", "f0", "energy"]
    assert (float(frames[100]["time"]), float(frames[180]["f0"])) == (1, 0)
    words = write(
        "w.json",
        '[{"word": "=a,b", "start": 0.1, "end": 0.3}, {"word": "c", "start": 0.5, "end": 0.6}]',
    )
    first, second = csv.DictReader(run("features", RECORDING, "--words", words)[1].splitlines())
    assert (first["word"], first["word+0.pause_after"], second["word+0.pause_after"]) == (
        "'=a,b",
        "0.2",
        "",
    )


def test_train_evaluate_and_batch(run, tmp_path):
    write_rows(
        tmp_path / "c.jsonl", [{"id": n, "text": "one two stop. three stop."} for n in range(30)]
    )
    assert run("train", "c.jsonl", "--out", "m", "--epochs", 1, "--hidden", "40,20")[0] == 0
    status, out, _ = run("evaluate", "c.jsonl", "--model", "m", "--stage", "score", "--jobs", 1)
    assert status == 0
    assert re.search(r"boundary_f1 +1\.0000", out)
    write_rows(
        tmp_path / "in.jsonl", [{"id": "a", "text": "yes"}, {"id": "b", "lattice": "gone.slf"}]
    )
    status, _, errors = run("batch", "in.jsonl", "--out", "out.jsonl")
    assert (status, errors.splitlines()[-1]) == (1, "1 parsed, 1 error")
    assert [row["status"] for row in read_rows(tmp_path / "out.jsonl")] == ["parsed", "error"]


def test_grammar_check_shows_the_failing_equation(run):
    status, out, _ = run("grammar", "check", "english", "--text", "they is waiting")
    assert status == 1
    assert "<NP agr> = <VP agr>: <NP agr> is pl, not sg3" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("parse gone.wav", "gone.wav: no such file or directory"),
        ("parse empty", "empty: the file is empty"),
        ("parse junk", "junk: cannot read audio"),
        ("parse .", ".: is a directory"),
        ("parse --lattice empty", "empty: the file is empty"),
        ("parse --lattice junk", "junk:2: this is in no format"),
        ("parse --words junk", "junk:2: this is in no format"),
        ("parse --text a --grammar junk", "junk:2:6: expected '->' or ':'"),
        ("parse --text a --grammar gone", "gone: no such file"),
        ("parse --text a --model junk", "junk: this is not a model"),
        ("parse --text a --language xx", "no model ships for 'xx'"),
        ("parse --text a --weight prosdy=1", "'prosdy' is no weight"),
        ("parse --text a --density 0", "density must be a number of at least 1"),
        ("parse --text a -o gone/out", "gone/out: cannot write"),
        ("parse --text a --words junk", "give only one of"),
        ("score", "give audio, a lattice, words or a text"),
        ("batch empty --out out", "empty: the file is empty"),
        ("train junk --out m", "junk:2: not valid JSON"),
        ("train junk --out m --acoustic-only acent", "'acent' is not a task"),
        ("evaluate gone", "gone: no such file"),
    ],
)
def test_bad_input_gets_one_line(run, write, arguments, message):
    write("empty", "")
    write("junk", "\nsome junk\n")
    status, out, errors = run(*arguments.split())
    assert (status, out, errors.count("\n")) == (1, "", 1)
    assert errors.startswith(f"prosparse: {message}")


@pytest.mark.parametrize("command", ["parse", "score"])
def test_every_output_is_written_in_its_own_format(run, write, tmp_path, command):
    words = write("w.json", '[{"word": "yes", "start": 0.1, "end": 0.5}]')
    outputs = "-o", "a.txt", "-o", "a.srt", "--out", "a.TextGrid"
    assert run(command, "--words", words, "--format", "plain", *outputs)[:2] == (0, "")
    assert (tmp_path / "a.txt").read_text() == "Yes.\n"
    assert (tmp_path / "a.srt").read_text().startswith("1\n00:00:00,100 --> ")
    assert (tmp_path / "a.TextGrid").read_text().startswith('File type = "ooTextFile"')


def test_an_output_that_fails_does_not_cost_the_others(run, tmp_path):
    status, _, error = run("score", "--text", "yes", "-o", "a.srt", "-o", "a.json")
    assert status == 1 and "prosparse: a.srt: " in error
    assert not (tmp_path / "a.srt").exists()
    assert json.loads((tmp_path / "a.json").read_text())["status"] == "scored"


def test_a_missing_folder_is_refused_before_the_input_is_read(run):
    status, _, error = run("parse", "absent.wav", "-o", "a.txt", "-o", "no/a.srt")
    assert status == 1 and "no/a.srt: cannot write" in error


def test_a_repeated_flag_of_one_value_gets_a_warning(run, tmp_path, caplog):
    assert run("features", "--text", "no", "--text=yes", "-o", "a.csv", "--out", "b.csv")[0] == 0
    assert caplog.messages == [
        "--text takes one value, so only the last is used: yes",
        "--out/-o takes one value, so only the last is used: b.csv",
    ]
    assert [path.name for path in tmp_path.glob("*.csv")] == ["b.csv"]


def test_an_undefined_f1_is_not_shown_as_zero(run, tmp_path):
    rows = [{"id": name, "speaker": name, "text": "Yes, we can."} for name in "ab"]
    corpus = write_rows(tmp_path / "c.jsonl", rows)
    outputs = "-o", "a.md", "-o", "a.csv", "-o", "a.txt", "--format", "json"
    options = "--stage", "score", "--jobs", 1, "--against", "en", "--predictions", "p.csv"
    assert run("evaluate", corpus, *options, *outputs)[0] == 0
    lines = (tmp_path / "a.md").read_text().splitlines()
    assert "| question_f1 | n/a | n/a | n/a |  |  |" in lines
    assert "| question_f1 | n/a |  |" in lines
    assert "| all | 1.0000 | 1.0000 | n/a |" in lines
    speaker = dict(zip(lines[-4].split(" | "), lines[-1].split(" | "), strict=True))
    assert speaker["question_f1"] == "n/a" != speaker["punctuation_f1"]
    assert "question_f1" not in (tmp_path / "a.csv").read_text()
    report = json.loads((tmp_path / "a.txt").read_text())
    assert report["figures"]["question_f1"] == 0 and "question_f1" in report["undefined"]
    columns = (tmp_path / "p.csv").read_text().splitlines()[0].split(",")
    assert {"boundary_probability", "punctuation_label", "punctuation_decision"} <= set(columns)


def test_a_missing_translation_is_reported(run):
    code, _, errors = run(
        "parse", "--language", "de", "--translate", "--text", "wabert und gluckst"
    )
    assert not code and "no translation was found" in errors
