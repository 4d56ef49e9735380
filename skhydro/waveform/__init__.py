"""Waveforms to features."""

from skhydro.waveform._band_rms import BandRMSTransformer
from skhydro.waveform._band_statistics import BandStatisticsTransformer
from skhydro.waveform._blocks import make_blocks
from skhydro.waveform._envelope import EnvelopeTransformer
from skhydro.waveform._spectral_kurtosis import spectral_kurtosis
from skhydro.waveform._spectrum import SpectrumTransformer
from skhydro.waveform._table_of_blocks import make_block_table
from skhydro.waveform._tables import (
    harmonic_bands,
    passing_bands,
    pelton_bands,
    survey_bands,
)
from skhydro.waveform._variance_spectrum import variance_spectrum

__all__ = [
    "BandRMSTransformer",
    "BandStatisticsTransformer",
    "EnvelopeTransformer",
    "SpectrumTransformer",
    "harmonic_bands",
    "make_block_table",
    "make_blocks",
    "passing_bands",
    "pelton_bands",
    "spectral_kurtosis",
    "survey_bands",
    "variance_spectrum",
]
