"""The formats and checks behind `read_waveform`."""
