"""The validation page gives the figures that its scripts print."""


def test_the_measured_tables_are_current(study, field_data):
    study.check_tables("survey", 2, "survey_measured.py", field_data)


def test_the_study_prints_the_documented_rows(study):
    study.check_rows("survey", "survey_study.py", "--seeds=1")
