"""The validation page gives the figures that its scripts print."""

import pytest


def test_the_pump_table_is_current(study, field_data):
    study.check_tables(
        "cavitation", 1, "pump_cavitation.py", field_data / "pump-cavitation"
    )


@pytest.mark.study
def test_the_table_of_short_ramps_is_current(study):
    study.check_tables("cavitation", 1, "short_ramps.py")


@pytest.mark.study
def test_the_comparison_prints_the_documented_rows(study):
    study.check_rows(
        "cavitation",
        "compare_classifiers.py",
        "--seeds=1",
        "--fs=500",
        "--max-features=1",
    )
