"""Whether a cohort's signals have the size of EEG, and of each other."""

from collections.abc import Mapping

import numpy as np

from rtlab.errors import listing

# A typical channel's peak to peak in a window is 20 to 200 µV. These leave room for the quietest
# and the noisiest EEG, and for none that is off by a factor of 1000.
_LEAST_PTP_UV = 0.3
_LARGEST_PTP_UV = 15_000
_MOST_TIMES_THE_OTHERS = 100  # units lie a factor of 1000 apart, and people about 10
_LISTED_RECORDINGS = 5


def amplitude_error(ptp_uv: Mapping[str, float]) -> str | None:
    """A message if any recording is in a wrong unit, by their typical amplitudes. NaN is flat."""
    ptp_uv = {name: own_uv for name, own_uv in ptp_uv.items() if own_uv > 0}
    if not ptp_uv:
        return None
    like_eeg_uv = [uv for uv in ptp_uv.values() if _LEAST_PTP_UV <= uv <= _LARGEST_PTP_UV]
    if not like_eeg_uv:
        return (
            f"The signal of {listing(ptp_uv, _LISTED_RECORDINGS)} spans about "
            f"{np.median(list(ptp_uv.values())):.2g} µV in a window, and EEG 20 to 200 µV, "
            "so its unit must be wrong. Set data.signal_unit=V, mV or uV to the unit of the "
            "numbers in the files, or save them again with the right one."
        )

    usual_uv = np.quantile(like_eeg_uv, 0.5, method="lower")
    odd = []
    for name, own_uv in ptp_uv.items():
        ratio = own_uv / usual_uv
        if not 1 / _MOST_TIMES_THE_OTHERS <= ratio <= _MOST_TIMES_THE_OTHERS:
            odd.append(f"{name} ({ratio:.2g} times)")
    if odd:
        return (
            f"The signal differs in size from the other recordings' {usual_uv:.0f} µV in "
            f"{listing(odd, _LISTED_RECORDINGS)}, so its unit must be wrong, or it is no EEG. "
            "Mend the unit in the file or its channels.tsv, or leave the file out of data.path. "
            "data.signal_unit sets one unit for all files."
        )
    return None
