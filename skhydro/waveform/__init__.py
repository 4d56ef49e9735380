"""Waveforms to features."""

from skhydro.waveform._band_rms import BandRMSTransformer
from skhydro.waveform._blocks import make_blocks
from skhydro.waveform._spectrum import SpectrumTransformer
from skhydro.waveform._tables import harmonic_bands, pelton_bands
from skhydro.waveform._variance_spectrum import variance_spectrum

__all__ = [
    "BandRMSTransformer",
    "SpectrumTransformer",
    "harmonic_bands",
    "make_blocks",
    "pelton_bands",
    "variance_spectrum",
]
