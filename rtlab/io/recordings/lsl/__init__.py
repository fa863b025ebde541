"""Lab Streaming Layer: read a stream of EEG, replay a recording as one, and publish numbers."""

from rtlab.io.recordings.lsl.inlet import Inlet
from rtlab.io.recordings.lsl.library import clock
from rtlab.io.recordings.lsl.outlets import make_outlet, replaying

__all__ = ["Inlet", "clock", "make_outlet", "replaying"]
