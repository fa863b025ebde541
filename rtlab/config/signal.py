"""The `preprocess.` and `datamodule.` settings: how a window becomes the input of a model."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from rtlab.errors import UserError

BANDS_HZ = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta": (12, 35),
    "gamma": (35, 150),
}
ALPHA_PEAK_RANGE_HZ = (7, 14)  # where a person's alpha peak is looked for

_NARROWEST_BAND_HZ = 0.5
_HIGHEST_EDGE_HZ = 500
_BAND_EDGE = re.compile(r"(?P<iaf>iaf)(?P<offset>[+-]\d*\.?\d+)?|(?P<hz>\d*\.?\d+)")


@dataclass(frozen=True)
class Preprocess:
    """How a window is cleaned. Each setting switches on a step of `rtlab.preprocessing`."""

    name: Literal["causal", "robust", "paper"] = "causal"
    # "average", "laplacian", or channels whose mean is subtracted. None: as recorded.
    reference: tuple[str, ...] | None = None
    highpass_hz: Annotated[float, (0.01, 30)] | None = None
    lowpass_hz: Annotated[float, (1, None)] | None = None
    notch_hz: tuple[Annotated[float, (10, None)], ...] | None = None  # each with its harmonics
    interpolation: Literal["nearest", "spline"] = "nearest"  # of missing and marked channels
    repair_channels: bool = False  # find bad channels and interpolate them
    regress_eog: bool = False  # regress out the EOG channels, where there are any
    repair_transients: bool = False  # remove blinks, eye movements, pops and bursts

    @property
    def is_causal(self) -> bool:
        """Whether no step uses a sample from after the window. Only the papers' cleaning does."""
        return self.name != "paper"

    @property
    def repairs_artefacts(self) -> bool:
        """Whether any step removes artefacts."""
        return self.repair_channels or self.repair_transients or not self.is_causal

    @property
    def has_laplacian(self) -> bool:
        """Whether the surface Laplacian is taken."""
        return self.reference == ("laplacian",)

    @property
    def has_average_reference(self) -> bool:
        """Whether the channels' mean is subtracted, as it also is before the Laplacian."""
        return self.reference == ("average",) or self.has_laplacian

    @property
    def reference_channels(self) -> tuple[str, ...]:
        """The channels that are named as the reference, if any."""
        return () if self.has_average_reference else self.reference or ()

    @property
    def notches_hz(self) -> tuple[float, ...]:
        """The frequencies of `notch_hz`, if any."""
        return self.notch_hz or ()


# What conf/preprocess/robust.yaml sets.
ROBUST = Preprocess(
    name="robust",
    reference=("average",),
    notch_hz=(50.0, 60.0),
    interpolation="spline",
    repair_channels=True,
    regress_eog=True,
    repair_transients=True,
)


@dataclass(frozen=True)
class Datamodule:
    """How a window is represented to the model."""

    name: Literal[
        "features",
        "periodogram",
        "cuboid",
        "covariance",
        "waveform",
        "spectrogram",
        "bands",
        "custom",
        "table",
    ] = "periodogram"
    scale: Literal["log", "paper"] = "log"  # "paper": power without a logarithm
    non_eeg: bool = False  # add the foreperiod's group, the subject's number and the trial's
    slow_potentials: bool = False  # keep the window's slow course, in covariances or a waveform
    window_end: bool = False  # add to covariances the power just before the window's end
    # A cap of more channels is averaged into this many regions, before the covariances.
    regions: Annotated[int, (2, 512)] | None = None
    frame_s: Annotated[float, (0.1, 4)] = 0.5  # the length of a spectrogram's frames
    # Of `datamodule=bands`: the edges of each band by its name. None: delta, theta, alpha and beta.
    bands: dict[str, Any] | None = field(default=None, hash=False)
    transform: dict[str, Any] | None = field(default=None, hash=False)  # of `datamodule=custom`
    augment: dict[str, Any] = field(default_factory=dict, compare=False)  # changes training batches


@dataclass(frozen=True)
class BandEdge:
    """A frequency, or a distance from the individual alpha frequency (IAF)."""

    hz: float
    is_from_iaf: bool

    def __str__(self) -> str:
        if not self.is_from_iaf:
            return f"{self.hz:g}"
        return f"IAF{self.hz:+g}" if self.hz else "IAF"


@dataclass(frozen=True)
class Band:
    """One entry of `datamodule.bands`."""

    low: BandEdge
    high: BandEdge

    def __str__(self) -> str:
        return f"{self.low} to {self.high} Hz"

    @property
    def is_individual(self) -> bool:
        """Whether it moves with the IAF."""
        return self.low.is_from_iaf or self.high.is_from_iaf

    def edges_hz(self, iaf_hz: float) -> list[float]:
        """The lower and the upper edge for a person with this IAF."""
        return [edge.hz + (iaf_hz if edge.is_from_iaf else 0) for edge in (self.low, self.high)]


def parse_bands(bands: dict[str, Any] | None) -> dict[str, Band]:
    """The bands of `datamodule.bands`, such as {"theta": [4, 8], "alpha": ["iaf-2", "iaf+2"]}."""
    if not bands:
        bands = {name: edges for name, edges in BANDS_HZ.items() if name != "gamma"}
    return {str(name): _parse_band(name, edges) for name, edges in bands.items()}


def _parse_band(name: str, edges: Any) -> Band:
    texts = [str(edge) for edge in edges] if isinstance(edges, list | tuple) else []
    found = [_BAND_EDGE.fullmatch(text.lower().replace(" ", "")) for text in texts]
    match found:
        case [re.Match() as low, re.Match() as high]:
            band = Band(_edge(low), _edge(high))
        case _:
            raise UserError(
                f"datamodule.bands.{name} must be two edges in Hz, such as [8,12] or "
                f"[iaf-2,iaf+2], but is {edges!r}."
            )

    for iaf_hz in ALPHA_PEAK_RANGE_HZ:
        low_hz, high_hz = band.edges_hz(iaf_hz)
        if not (low_hz >= 0 and low_hz + _NARROWEST_BAND_HZ <= high_hz <= _HIGHEST_EDGE_HZ):
            person = f" for an IAF of {iaf_hz} Hz" if band.is_individual else ""
            raise UserError(
                f"datamodule.bands.{name} runs from {low_hz:g} to {high_hz:g} Hz{person}. A band "
                f"must be {_NARROWEST_BAND_HZ} Hz wide or more, within 0 to {_HIGHEST_EDGE_HZ} Hz."
            )
    return band


def _edge(found: re.Match[str]) -> BandEdge:
    return BandEdge(float(found["hz"] or found["offset"] or 0), is_from_iaf=bool(found["iaf"]))
