import sys

import pytest

import sweep
from sweep._cli import main


@pytest.fixture(scope="session")
def k_scan(tmp_path_factory):
    study = sweep.load("antipredator", scan={"k": {"from": 0.5, "to": 50, "points": 199}})
    return sweep.run(study, tmp_path_factory.mktemp("k") / "k.h5")


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `sweep` in this process. Gives the exit code, the output and the errors."""

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["sweep", *map(str, words)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, *capsys.readouterr()

    return run
