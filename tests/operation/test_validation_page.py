"""The validation page gives the figures that its scripts print."""

import pytest


@pytest.mark.study
def test_the_measured_tables_are_current(study, field_data):
    study.check_tables(
        "operation", 3, "measured_histories.py", field_data / "hydro-scada"
    )


@pytest.mark.study
def test_the_comparison_prints_the_documented_rows(study):
    study.check_rows("operation", "compare_segmenters.py", "--seeds=1", "--histories=1")
