"""The parts of the monitor of a watched folder."""
