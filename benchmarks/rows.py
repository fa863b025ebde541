"""The rows of the table that the benchmarks print."""

from dataclasses import dataclass

HEADER = "| Work | Beside | rtlab | Peer | Result | Target | Met |\n|---|---|---|---|---|---|---|"


@dataclass(frozen=True, kw_only=True)
class Row:
    """One measurement in words. `beside` names the peer, where there is one.

    `rtlab` and `peer` are what each took, and `outcome` is the figure that `target` is about.
    """

    work: str
    beside: str = ""
    rtlab: str
    peer: str = ""
    outcome: str
    target: str
    met: bool

    def markdown(self) -> str:
        """The line to print under HEADER."""
        met = "yes" if self.met else "**no**"
        cells = [self.work, self.beside, self.rtlab, self.peer, self.outcome, self.target, met]
        return "| " + " | ".join(cells) + " |"


def duration(seconds: float) -> str:
    """Three digits, in s or in ms."""
    if seconds >= 1:
        return f"{seconds:.3g} s"
    return f"{seconds * 1000:.3g} ms"


def faster(work: str, beside: str, rtlab_s: float, peer_s: float, target: float) -> Row:
    """A row that is met if rtlab is at least `target` times as fast as the peer."""
    ratio = peer_s / rtlab_s
    return Row(
        work=work,
        beside=beside,
        rtlab=duration(rtlab_s),
        peer=duration(peer_s),
        outcome=f"{ratio:.2f}× as fast",
        target=f"{target:g}×",
        met=ratio >= target,
    )


def within(work: str, beside: str, rtlab_s: float, peer_s: float, target: float) -> Row:
    """A row that is met if rtlab takes at most `target` times the peer's time."""
    ratio = rtlab_s / peer_s
    return Row(
        work=work,
        beside=beside,
        rtlab=duration(rtlab_s),
        peer=duration(peer_s),
        outcome=f"{ratio:.2f}× its time",
        target=f"≤ {target:g}×",
        met=ratio <= target,
    )
