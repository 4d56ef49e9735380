import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skhydro import (
    AdaptiveDBSCANSegmenter,
    OperatingState,
    OperatingStateLabeler,
    VibrationTrend,
    make_operation_pipeline,
    make_plant_history,
)
from skhydro.exceptions import HistoryWarning, SensorWarning


def read_export(field_data, name):
    path = field_data / "hydro-scada" / name
    return pd.read_csv(path, index_col="data_hora", parse_dates=True)


def test_wear_through_maintenance_faults_and_a_change_of_dispatch():
    data = make_plant_history(
        n_periods=80,
        interval=60,
        wear=0.003,
        maintenance=[50],
        dispatch_shift=-0.15,
        sensor_faults=True,
        random_state=0,
    )
    X = data.history[["power", "vibration"]]
    trend = make_operation_pipeline(maintenance=data.maintenance).fit(X)[-1]
    assert_allclose(trend.slope_, [[0.003, 0.003]], atol=0.0007)
    assert trend.maintenance_report_["change"].item() == pytest.approx(-0.15, abs=0.02)

    plain = make_pipeline(
        OperatingStateLabeler(), VibrationTrend(maintenance=data.maintenance)
    )
    assert_allclose(plain.fit(X)[-1].slope_, trend.slope_)
    seconds = (data.maintenance - X.index[0]).total_seconds()
    on_array = make_operation_pipeline(maintenance=seconds, interval=60)
    assert_allclose(on_array.fit(X.to_numpy())[-1].slope_, trend.slope_)


@pytest.mark.study
def test_zakucac(field_data):
    pytest.importorskip("openpyxl")
    table = pd.read_excel(
        field_data / "hydro-scada" / "zakucac_unit_D.xlsx", engine="openpyxl"
    )
    table = table.dropna(subset="Vrijeme")
    times = pd.to_datetime(table["Vrijeme"], dayfirst=True)
    power = table["D_RADNA_SNAGA_GENERATORA"].set_axis(times)
    for found in (
        AdaptiveDBSCANSegmenter().fit_predict(power) >= 0,
        OperatingStateLabeler().fit_predict(power) == OperatingState.STEADY,
    ):
        steady = pd.Series(found, times)
        assert steady.between_time("12:00", "15:40").mean() >= 0.9
        assert not steady.between_time("15:40:34", "15:42:30").any()
        assert not steady.between_time("15:59:48", "16:00").any()


def test_pedras(field_data):
    history = read_export(field_data, "pedras_unit_1.csv")
    tags = [name for name in history if name.startswith("vib")]
    with pytest.warns(SensorWarning):
        model = make_operation_pipeline("pot_ativa", tags).fit(history)
    assert model[-1].dead_tags_ == ["vib_la_eixo_x", "vib_la_eixo_y"]

    labeled = model[0].transform(history)
    steady = labeled["state"] == OperatingState.STEADY
    measured, power = history.loc[steady, ["vib_turb_manc_guia", "pot_ativa"]].T.values
    expected = model.predict(history)[steady, tags.index("vib_turb_manc_guia")]
    assert np.corrcoef(measured, power)[0, 1] > 0.5
    assert abs(pd.Series(measured - expected).corr(pd.Series(power))) < 0.15


def test_hoppen(field_data):
    history = read_export(field_data, "hoppen_unit_1.csv")
    labeled = OperatingStateLabeler("potencia_ativa").fit_transform(history)
    assert (labeled["state"] == OperatingState.STOPPED).mean() > 0.98
    assert labeled["period"].max() == 2
    tag = next(name for name in history if "temp" in name)
    with pytest.warns(HistoryWarning, match="too little"):
        make_operation_pipeline("potencia_ativa", tag).fit(history.iloc[:500])
