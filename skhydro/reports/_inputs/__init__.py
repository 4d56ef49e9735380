"""From the user's files or arrays to what a report analyses."""
