import pytest

import sweep
from execution.harness import STUDY, Job, contents


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    study = tmp_path_factory.mktemp("undisturbed") / "scan.toml"
    study.write_text(STUDY)
    return study, sweep.run(sweep.load(study), study.with_suffix(".h5"), workers=1).path


@pytest.fixture
def job(undisturbed, tmp_path):
    study, result = undisturbed
    (tmp_path / "results").mkdir()
    return Job(study, tmp_path / "results" / "scan.h5", contents(result))
