import random

from ews.cli import terminal

WORDS = ["", " ", "7.8%", "×1.3", "Tier 1 ", " Société", "a  b", "銀行", "x\ty", "x\ny", "w" * 70]


def test_a_simple_table_is_printed_as_rich_prints_it(capsys):
    choose, simple = random.Random(0), 0
    for _ in range(120):
        words, columns = WORDS[: choose.choice([7, 7, 11])], choose.randint(1, 4)
        lines = [choose.choices(words, k=columns) for _ in range(choose.randint(1, 4))]
        table = lines, choose.choices([True, False], k=columns), choose.choice([20, 80])
        was_simple, printed = terminal._print_if_simple(*table), capsys.readouterr().out
        terminal._print_folded(*table)
        assert printed == capsys.readouterr().out * was_simple
        simple += was_simple
    assert 40 < simple < 110
