"""Blocks to cavitation labels."""

import warnings
from collections.abc import Sequence

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.svm import SVC

from skhydro._utils._typing import Bands
from skhydro.cavitation import CavitationDetector, KMeansAutoLabeler
from skhydro.exceptions import SkhydroWarning
from skhydro.waveform import BandRMSTransformer
from skhydro.waveform._bands import check_bands


def make_cavitation_pipeline(
    fs: float,
    bands: Bands,
    erosive_band: int | str = -1,
    *,
    channels: Sequence[str] | Sequence[int] | None = None,
    classifier: BaseEstimator | str | None = None,
    n_jobs: int | None = None,
    baseline: str | slice | ArrayLike = "auto",
    min_rise: float | None = 3.0,
) -> Pipeline:
    """Build a cavitation detector that trains on the blocks of a ramp, unlabelled.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    bands : list of (low, high), dict of name to (low, high), "auto" or None
        As in :class:`BandRMSTransformer`. "auto" finds what changes with load, not
        what is erosive: on a healthy machine its highest band may be swirl. Look at
        the first step's `bands_`.
    erosive_band : int or str, default=-1
        Position or name of the band that shows erosive cavitation. It labels the
        ramp and measures intensity; the classifier sees all bands.
    channels : list of str or list of int, default=None
        Names of all channels, or positions of those to use.
    classifier : classifier or "polynomial", default=None
        None means a linear SVM on the band levels. "polynomial" is the paper's SVM of
        degree 5 on one distance for each band.
    n_jobs : int, default=None
        Number of threads that compute the band levels.
    baseline : {"auto", "all", "labels"}, slice or array-like, default="auto"
        The blocks that are free of cavitation, as in :class:`MahalanobisScorer`.
    min_rise : float or None, default=3.0
        The decibels by which the erosive band must exceed its baseline, on some
        channel, for a block to be labelled as cavitating. At 3 dB the new source is as
        strong as all the others together.

    Returns
    -------
    pipeline : Pipeline
        Steps "bandrmstransformer" and "cavitationdetector". `predict` gives +1 for
        cavitation and -1 for none, and `transform` a frame of each block's distance
        and intensity.

    Examples
    --------
    >>> from skhydro import make_cavitation_pipeline, make_ramp, make_survey
    >>> ramp = make_ramp(fs=1000, random_state=0)
    >>> survey = make_survey(fs=1000, loads=[30, 65], duration=2, random_state=1)
    >>> model = make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)
    >>> model.predict(survey.blocks)
    array([-1, -1,  1,  1])
    >>> list(model.transform(survey.blocks))
    ['distance', 'intensity']
    """
    if not (bands is None or isinstance(bands, str) or isinstance(erosive_band, str)):
        edges, names = check_bands(bands, float("inf"))
        if erosive_band == -1 and (edges[-1] < edges.max(axis=0)).all():
            warnings.warn(
                f"The last band, {names[-1]!r}, is taken as the erosive one, but it is "
                "not the highest. Reorder the bands, or name one in erosive_band.",
                SkhydroWarning,
                stacklevel=2,
            )
        # Underscores can hide a band's position among the column names, not its name.
        if any("_" in n for n in names) and -len(names) <= erosive_band < len(names):
            erosive_band = names[erosive_band]
    if classifier is None:
        classifier = SVC(kernel="linear", coef0=1.0)
    # The detector finds its band by the columns' names, so it follows when a search
    # changes the bands, or when they are learned.
    pipeline = make_pipeline(
        BandRMSTransformer(
            fs, bands, channels=channels, n_jobs=n_jobs, check_sensors=True
        ),
        CavitationDetector(
            classifier,
            labeler=KMeansAutoLabeler(),
            baseline=baseline,
            erosive_band=erosive_band,
            min_rise=min_rise,
        ),
    )
    return pipeline.set_output(transform="pandas")
