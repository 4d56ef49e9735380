"""The parts of a run over an archive of recordings."""
