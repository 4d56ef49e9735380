"""The parts of a monitor that scores a stream block by block."""
