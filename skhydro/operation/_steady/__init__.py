"""The steps that find steady operation in a history of power."""
