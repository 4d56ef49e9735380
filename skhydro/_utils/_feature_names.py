"""Read bands back from feature names of the form ``{channel}_{band}``."""

import re
from collections.abc import Iterator


def iter_band_readings(names: list[str]) -> Iterator[list[str]]:
    """Yield each list of bands that, repeated per channel, spells `names`.

    Channels and bands may both hold underscores, so there can be several readings.
    The one with the most channels comes first; default channel names admit only one.
    """
    default = all(re.match(r"ch\d+_", name) for name in names)
    # A double underscore is scikit-learn's, and follows a step's name, not a channel's.
    cuts = [match.end() for match in re.finditer("(?<!_)_(?!_)", names[0])]
    for n_bands in range(1, len(names) + 1):
        for cut in cuts:
            bands = [name[cut:] for name in names[:n_bands]]
            channels = [name.removesuffix(f"_{bands[0]}") for name in names[::n_bands]]
            if default and any("_" in channel for channel in channels):
                continue
            if [f"{c}_{band}" for c in channels for band in bands] == names:
                yield bands
