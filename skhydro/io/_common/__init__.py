"""What the readers of waveforms and of histories share."""
