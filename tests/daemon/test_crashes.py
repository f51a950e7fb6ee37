import pytest

from tests.daemon.crashes import play


@pytest.fixture(scope="module")
def calm(scene, tmp_path_factory):
    return play(scene, tmp_path_factory.mktemp("calm") / "home")


def test_the_undisturbed_run_has_something_to_lose(calm):
    ending = calm.ending
    assert all(ending.tables.values()) and ending.snapshot == ending.tables
    (_, report), (_, notice) = ending.mails
    assert "2024Q1" in report and "Refused bad.csv" in notice
    assert {folder for folder, _ in ending.files} == {"archive", "rejected", "reports"}


@pytest.mark.parametrize("seed", [0, 1])
def test_sigkill_and_a_restart_change_no_result_and_lose_no_mail(scene, calm, tmp_path, seed):
    played = play(scene, tmp_path / "home", kills=2, seed=seed, changes=calm.changes)
    assert played.ending == calm.ending
