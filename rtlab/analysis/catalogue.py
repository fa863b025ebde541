"""The analyses that fit models, by their name in `analysis=NAME`.

`subjects` is not among them: it needs only the table of trials.
"""

from collections.abc import Callable

from rtlab.analysis.bands import bands
from rtlab.analysis.channels_eliminate import channels_eliminate
from rtlab.analysis.channels_grow import channels_grow
from rtlab.analysis.features import features
from rtlab.analysis.finding import Finding
from rtlab.analysis.horizon import horizon
from rtlab.analysis.learning_curve import learning_curve
from rtlab.analysis.permutation import permutation
from rtlab.analysis.power import power
from rtlab.analysis.study import Study

ANALYSES: dict[str, Callable[[Study], Finding]] = {
    "channels_grow": channels_grow,
    "channels_eliminate": channels_eliminate,
    "bands": bands,
    "features": features,
    "horizon": horizon,
    "power": power,
    "learning_curve": learning_curve,
    "permutation": permutation,
}
# These choose among channels, so `datamodule.regions` does not average them.
OF_SINGLE_CHANNELS = ("channels_grow", "channels_eliminate", "features")
