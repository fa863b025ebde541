"""Lab Streaming Layer: read a stream of EEG, replay a recording as one, and publish numbers."""

from rtlab.recordings.lsl.inlet import Inlet
from rtlab.recordings.lsl.library import clock
from rtlab.recordings.lsl.outlets import make_outlet, replaying

__all__ = ["Inlet", "clock", "make_outlet", "replaying"]
