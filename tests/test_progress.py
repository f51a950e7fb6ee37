import pytest

from ews.cli import context
from ews.progress import time_left


@pytest.mark.parametrize(
    ("seconds", "done", "said"),
    [
        (9, 0, ""),
        (1, 99, "about 5 s left"),
        (10, 25, "about 30 s left"),
        (58, 50, "about 1 min left"),
        (100, 2, "about 1 h 22 min left"),
    ],
)
def test_the_time_left_follows_the_pace_so_far(seconds, done, said):
    assert time_left(seconds, done, 100) == said


def test_off_a_terminal_a_line_now_and_then_gives_the_time_left(monkeypatch, capsys):
    now = [0]
    monkeypatch.setattr(context.time, "monotonic", lambda: now[0])
    with context.progress(in_shares=True) as report:
        for now[0], done in ((1, 0), (60, 100), (61, 101)):
            report("Scoring", done, 400)
    assert capsys.readouterr().err == "Scoring (25% done, about 3 min left)...\n"


def test_on_a_terminal_the_bar_gives_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with context.progress(in_shares=True) as report:
        report("Scoring", 399, 400)
    assert "about 5 s left" in capsys.readouterr().err
