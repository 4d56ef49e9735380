"""Writing models and tables so that a crash or an upgrade loses nothing."""
