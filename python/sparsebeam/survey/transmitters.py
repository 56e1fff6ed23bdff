"""The sources of a band that one covariance cannot describe, from its signals."""

from dataclasses import replace

import numpy as np

from ..maths.metrics import decibels
from ..steering.finding.sources import UNMATCHED, Sources
from .signals import Survey


def transmitters(survey: Survey) -> Sources:
    """One for each place. Powers are averages over all the band and time, as in `find_sources`."""
    sources, n_unmatched = [], 0
    warnings: dict[str, None] = {}  # each once, in order
    for signals in survey.by_place():
        if source := signals[0].source:
            power = sum(signal.duty * 10 ** (signal.level_db / 10) for signal in signals)
            power_db, snr_db = decibels(power / np.array([1, np.median(survey.noise)])).tolist()
            sources.append(replace(source, power_db=power_db, snr_db=snr_db))
            warnings |= dict.fromkeys(signals[0].warnings)
            n_unmatched += not signals[0].fits_a_direction
    if 2 * n_unmatched <= len(sources):  # the rest fit, so the array is as it was said to be
        warnings.pop(UNMATCHED, None)
    return Sources(sorted(sources, key=lambda source: -source.power_db), warnings)
