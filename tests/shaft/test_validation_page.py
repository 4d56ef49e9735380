"""The validation page gives the figures that its scripts print."""

import pytest


@pytest.mark.study
def test_the_study_prints_the_documented_rows(study):
    study.check_rows("orbits", "orbit_study.py", "--repeats=1")
