"""`rtlab live`: predictions from an LSL stream, shown and published."""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from rtlab.cli.arguments import Call
from rtlab.config.data import Data
from rtlab.config.schema import Settings
from rtlab.errors import Killed, UserError
from rtlab.io.recordings import lsl
from rtlab.io.recordings.channels import Channel
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.recording import Recording
from rtlab.predictor.applying import say_unknown_people
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline
from rtlab.predictor.stream import StreamPredictor, Tick, refuse_offline_models
from rtlab.runtime import console
from rtlab.tracking.locating import model_folder
from rtlab.trials.exclusions import marked_bad

STALL_S = 0.5
_DEFAULT_EVERY_S = 0.25
_POLL_S = 0.002
_BAR_WIDTH = 20
_ALARMING_PROBABILITY = 0.5


@dataclass(frozen=True)
class _Feed:
    """Where the samples come from."""

    inlet: lsl.Inlet
    channels: Sequence[Channel]
    label: str
    player: threading.Thread | None = None  # of a replay


def live(settings: Settings, call: Call) -> None:
    """Predict from a stream or a replay until it ends, or until Ctrl-C."""
    with suppress(Killed):  # the usual way to stop
        _predict_live(settings)


def _predict_live(settings: Settings) -> None:
    """Load the model, open the stream, and publish a prediction every `every_s`."""
    pipeline = load_pipeline(model_folder(settings.run, settings), settings.trust_code)
    refuse_offline_models(pipeline)
    subject = pipeline.subject_named(settings.live.subject)
    say_unknown_people(pipeline, [subject], "live.subject")
    every_s = settings.every_s or _DEFAULT_EVERY_S
    names = [name for name in pipeline.columns if name != "predicted_class"]

    with _open_feed(settings) as feed:
        sfreq = feed.inlet.sfreq
        channels = marked_bad(feed.channels, settings.data.bad_channels or (), feed.label)
        predictor = StreamPredictor(pipeline, channels, sfreq, every_s, feed.label, subject)
        outlet = lsl.make_outlet(settings.live.outlet, "Predictions", names)
        _announce(feed.inlet, names, settings.live.outlet, pipeline)
        for note in predictor.notes:
            console.notice(note)
        for tick in _ticks(feed, predictor, every_s, settings.live.duration_s or math.inf):
            numbers = [tick.values.get(name, math.nan) for name in names]
            outlet.push_sample(np.array(numbers), tick.timestamp)
            _show(tick, tick.sample / sfreq)
        console.say()


@contextmanager
def _open_feed(settings: Settings) -> Iterator[_Feed]:
    replay = settings.live.replay
    if not replay:
        inlet = lsl.Inlet(settings.live.stream, settings.data.signal_unit)
        yield _Feed(inlet, inlet.channels, f"The stream {inlet.name}")
        return
    recording = _open_replay(replay, settings.data)
    channels = [channel for channel in recording.channels if channel.kind != "stim"]
    with lsl.replaying(recording) as (stream_name, player):
        yield _Feed(lsl.Inlet(stream_name, "auto"), channels, replay, player)


def _open_replay(path: str, given: Data) -> Recording:
    data = Data(path=path, sfreq_hz=given.sfreq_hz, signal_unit=given.signal_unit)
    sources, _ = find_sources(data)
    if len(sources) > 1:
        raise UserError(
            f"live.replay holds {len(sources)} recordings. Name one, such as {sources[0].path}."
        )
    return open_recording(sources[0], data)


def _announce(inlet: lsl.Inlet, names: Sequence[str], outlet_name: str, pipeline: Pipeline) -> None:
    console.say(
        f"Reading {inlet.name} at {inlet.sfreq:g} Hz; "
        f"publishing {', '.join(names)} as {outlet_name}.",
        "bold",
    )
    console.say("For research only: this is no safety device. Ctrl-C stops.")
    lead_s = pipeline.settings.data.lead_s
    if lead_s:
        console.notice(f"Each prediction is for a stimulus {lead_s:g} s after its timestamp.")
    if pipeline.simulated:
        console.notice("The model was trained on simulated data.")


def _ticks(
    feed: _Feed, predictor: StreamPredictor, every_s: float, duration_s: float
) -> Iterator[Tick]:
    """Until the time is up or a replay has ended. A stalled stream gives empty ticks."""
    inlet = feed.inlet
    if feed.player:
        feed.player.start()
    began = last_samples_at = last_stall_at = time.monotonic()
    while time.monotonic() - began < duration_s:
        volts, timestamps = inlet.pull()
        now = time.monotonic()
        if len(timestamps):
            last_samples_at = now
            _say_note_once(feed)
            yield from predictor.push(volts, timestamps)
        elif now - last_samples_at > STALL_S and now - last_stall_at > every_s:
            if feed.player and not feed.player.is_alive():
                return
            last_stall_at = now
            predictor.forget()
            yield Tick(predictor.n_samples, lsl.clock(), "the stream has stalled")
            inlet.reconnect()
        else:
            time.sleep(_POLL_S)


def _say_note_once(feed: _Feed) -> None:
    """What the inlet has to tell of its unit or its source. A replay is always in volts."""
    if feed.inlet.note and not feed.player:
        console.notice(feed.inlet.note)
        feed.inlet.note = ""


def _show(tick: Tick, time_s: float) -> None:
    values = tick.values
    if not values:
        console.status(f"{time_s:8.2f} s  no prediction: {tick.status}", "yellow")
        return
    if "predicted_class" in values:
        column = "p_lapse" if "p_lapse" in values else "p_slow"
        text = f"{values['predicted_class']:<6}  {column}"
        probability = values[column]
    else:
        text = "RT {predicted_ms:6.1f} ms [{lower_ms:.0f}, {upper_ms:.0f}]  p_lapse".format(
            **values
        )
        probability = values["p_lapse"]
    bar = "█" * round(_BAR_WIDTH * probability)
    style = "bold red" if probability > _ALARMING_PROBABILITY else None
    console.status(f"{time_s:8.2f} s  {text} {probability:.2f} {bar}", style)
