import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skhydro
from skhydro import (
    BandRMSTransformer,
    SpectrumTransformer,
    make_block_table,
    make_blocks,
)
from skhydro.io import Waveform

RATES = {"a": 1000, "b": 1000, "fast": 13_300}


@pytest.fixture
def signals():
    rng = np.random.default_rng(0)
    return {name: rng.normal(size=int(5.5 * fs)) for name, fs in RATES.items()}


def test_cells_are_views_of_the_same_seconds(signals):
    table = make_block_table(signals, RATES, overlap=0.5)
    assert table.shape == (10, 3)
    for name, fs in RATES.items():
        assert_array_equal(table[name][3], signals[name][3 * fs // 2 : 5 * fs // 2])
        assert np.shares_memory(table[name][3], signals[name])


def test_sensors_do_not_drift_apart_at_a_fractional_block_length():
    rates = {"a": 100.4, "b": 250.6}
    clocks = {name: np.arange(int(1000 * fs)) / fs for name, fs in rates.items()}
    for cell in make_block_table(clocks, rates).iloc[990]:
        assert cell[0] == pytest.approx(990, abs=0.005)


@pytest.mark.filterwarnings("ignore::skhydro.exceptions.AcquisitionWarning")
@pytest.mark.parametrize(
    "name", ["BandRMS", "BandStatistics", "Envelope", "Spectrum", "OverallLevel"]
)
def test_transformers_read_a_table_as_they_read_blocks(signals, name):
    table = make_block_table(signals, RATES)[["a", "b"]]
    blocks = make_blocks(np.column_stack([signals["a"], signals["b"]]), 1000)
    cls = getattr(skhydro, f"{name}Transformer")
    on_table, on_blocks = cls(fs=1000), cls(fs=1000, channels=["a", "b"])
    assert_array_equal(on_table.fit_transform(table), on_blocks.fit_transform(blocks))
    assert_array_equal(
        on_table.get_feature_names_out(), on_blocks.get_feature_names_out()
    )


def test_a_table_is_never_copied_whole():
    table = make_block_table(
        {"a": np.random.default_rng(0).normal(size=4_000_000)}, 1e4
    )
    tracemalloc.start()
    BandRMSTransformer(1e4, [(50, 90)]).fit_transform(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6


def test_a_wrong_rate_or_order_of_sensors_is_refused(signals):
    table = make_block_table(signals, RATES)
    joined = pd.concat([table, table], ignore_index=True).iloc[[7, 2]]
    with pytest.raises(ValueError, match="'fast' was sampled at 13300 Hz"):
        BandRMSTransformer(1000).fit(joined[["fast"]])
    with pytest.raises(ValueError, match="differ in length"):
        BandRMSTransformer().fit(table)
    with pytest.raises(ValueError, match="same order"):
        BandRMSTransformer().fit(table[["a", "b"]]).transform(table[["b", "a"]])
    with pytest.raises(ValueError, match="'load' does not hold a waveform"):
        BandRMSTransformer().fit(table[["a"]].assign(load=3.0))


@pytest.mark.parametrize("kind", [BandRMSTransformer, SpectrumTransformer])
def test_named_channels_are_taken_from_a_table_by_name(signals, kind):
    table = make_block_table(signals, RATES)
    named = kind(fs=1000, bands=[(50, 90)], channels=["b", "a"])
    blocks = make_blocks(np.c_[signals["b"], signals["a"]], 1000)
    assert_allclose(named.fit(table).transform(table), named.fit_transform(blocks))
    assert_allclose(named.transform(table[["a", "b"]]), named.transform(blocks))
    with pytest.raises(ValueError, match=r"lacks the sensor\(s\) \['b'\]"):
        named.transform(table[["a", "fast"]])
    with pytest.raises(ValueError, match="'fast' was sampled at 13300 Hz"):
        named.set_params(channels=["fast"]).fit(table)


def test_recordings_that_do_not_match_are_refused(signals):
    with pytest.raises(ValueError, match=r"a 5\.5 s, b 5\.5 s, fast 73\.15 s"):
        make_block_table(signals, 1000)
    with pytest.raises(ValueError, match=r"no sampling rate for \['b', 'fast'\]"):
        make_block_table(signals, {"a": 1000})
    with pytest.raises(ValueError, match="'a' has 2 channels"):
        make_block_table({"a": np.zeros((2000, 2))}, 1000)
    with pytest.raises(ValueError, match=r"Sensor 'a'.*shorter than one block"):
        make_block_table(signals, RATES, duration=6)


def test_a_frame_and_a_waveform_keep_their_names():
    signal = np.random.default_rng(0).normal(size=(3500, 2))
    frame = pd.DataFrame(signal, columns=["x", "y"])
    rms = BandRMSTransformer(1000, [(50, 90)]).set_output(transform="pandas")
    plain = rms.fit_transform(make_blocks(frame, 1000))
    assert list(plain) == ["ch0_50-90Hz", "ch1_50-90Hz"]
    waveform = Waveform(signal, 1000.0, ["x", "y"], ["", ""])
    for table in (make_block_table(frame, 1000), make_block_table(waveform)):
        named = rms.fit_transform(table)
        assert list(named) == ["x_50-90Hz", "y_50-90Hz"]
        assert_allclose(named, plain)
    for arguments, message in [
        ((frame,), "Set fs"),
        ((waveform, 500), "sampled at 1000 Hz"),
        ((frame[["x", "x"]], 1000), "given 2 times"),
        ((signal, 1000), "make_blocks"),
    ]:
        with pytest.raises(ValueError, match=message):
            make_block_table(*arguments)
