"""The steps that fit a trend to the readings of steady operation."""
