"""Published models, as their authors would type them: no claim is contradicted, and few points are unresolved."""

from functools import cache
from pathlib import Path

import pytest
from crosschecks import claims
from crosschecks.verdicts import Status

import sweep

STUDIES = sorted(Path(__file__).parent.glob("*/*.toml"))
MOST_UNRESOLVED = 0.01  # of all points
BIFURCATIONS = 5  # checked in each study; those of long cycles take SciPy many seconds each

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Inferred ranges")]


@pytest.fixture(scope="module")
def claims_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")

    @cache
    def run(study):
        return claims.read(
            sweep.run(sweep.load(study), folder / f"{study.stem}.h5", workers=1).path, bifurcations=BIFURCATIONS
        )

    return run


@pytest.mark.parametrize("study", STUDIES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_no_claim_is_contradicted(study, claims_of):
    findings = list(claims.findings(claims_of(study)))
    assert [str(finding) for finding in findings if finding.status is Status.CONTRADICTED] == []
    assert any(finding.status is Status.HOLDS for finding in findings)


def test_few_points_are_unresolved(claims_of):
    points = [(study.stem, point) for study in STUDIES for point in claims_of(study).points]
    unresolved = [
        (name, point["parameters"], reasons)
        for name, point in points
        if (reasons := [found["reason"] for found in point["attractors"] if found["type"] == "unresolved"])
    ]
    assert len(unresolved) < MOST_UNRESOLVED * len(points), "\n".join(map(str, unresolved))
