"""Drawing helpers that several Displays share."""
