"""The tags, times and quality marks behind `read_history`."""
