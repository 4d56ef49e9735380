"""Waveforms to features."""

from skhydro.waveform._band_rms import BandRMSTransformer
from skhydro.waveform._blocks import make_blocks
from skhydro.waveform._variance_spectrum import variance_spectrum

__all__ = ["BandRMSTransformer", "make_blocks", "variance_spectrum"]
