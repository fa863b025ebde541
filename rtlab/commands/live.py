"""`rtlab live`: predictions from an LSL stream, shown and published."""

import math
import time
from contextlib import ExitStack

import numpy as np

from rtlab import console
from rtlab.commands.steps.locating import model_folder
from rtlab.config.schema import Data, Settings
from rtlab.errors import UserError
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline
from rtlab.predictor.stream import StreamPredictor, Tick, refuse_offline_models
from rtlab.recordings import lsl
from rtlab.recordings.discovery import find_sources
from rtlab.recordings.reader import open_recording

STALL_S = 0.5
_DEFAULT_EVERY_S = 0.25


def _line(tick: Tick, seconds: float, pipeline: Pipeline) -> tuple[str, str | None]:
    values: dict = tick.values
    if not values:
        return f"{seconds:8.2f} s  no prediction: {tick.status}", "yellow"
    if pipeline.settings.task.classes:
        text, chance = f"{values['predicted_class']:<6}  p_slow", values["p_slow"]
    else:
        text = "RT {predicted_ms:6.1f} ms [{lower_ms:.0f}, {upper_ms:.0f}]  p_lapse".format(
            **values
        )
        chance = values["p_lapse"]
    return (
        f"{seconds:8.2f} s  {text} {chance:.2f} {'█' * round(20 * chance)}",
        "bold red" if chance > 0.5 else None,
    )


def live(settings: Settings) -> None:
    pipeline, options = load_pipeline(model_folder(settings.run, settings)), settings.live
    refuse_offline_models(pipeline)
    every_s, names = (
        settings.every_s or _DEFAULT_EVERY_S,
        [name for name in pipeline.columns if name != "predicted_class"],
    )
    with ExitStack() as stack:
        stream, player, recording = options.stream, None, None
        if options.replay:
            data = Data(
                path=options.replay,
                sfreq_hz=settings.data.sfreq_hz,
                signal_unit=settings.data.signal_unit,
            )
            sources = find_sources(data)[0]
            if len(sources) > 1:
                raise UserError(
                    f"live.replay holds {len(sources)} recordings. Name one, such as {sources[0].path}."
                )
            recording = open_recording(sources[0], data)
            stream, player = stack.enter_context(lsl.replaying(recording))
        inlet = lsl.Inlet(stream, "auto" if recording else settings.data.signal_unit)
        channels = (
            [ch for ch in recording.channels if ch.kind != "stim"] if recording else inlet.channels
        )
        predictor = StreamPredictor(
            pipeline, channels, inlet.sfreq, every_s, options.replay or f"The stream {inlet.name}"
        )
        outlet = lsl.make_outlet(options.outlet, "Predictions", names)
        console.say(
            f"Reading {inlet.name} at {inlet.sfreq:g} Hz; publishing {', '.join(names)} as {options.outlet}.",
            "bold",
        )
        console.say("For research only: this is no safety device. Ctrl-C stops.")
        if pipeline.simulated:
            console.notice("The model was trained on simulated data.")

        def publish(tick: Tick) -> None:
            outlet.push_sample(
                np.array([tick.values.get(name, math.nan) for name in names]), tick.timestamp
            )
            console.status(*_line(tick, tick.sample / inlet.sfreq, pipeline))

        if player:
            player.start()
        began = heard = told = time.monotonic()
        while time.monotonic() - began < (options.duration_s or math.inf):
            volts, timestamps = inlet.pull()
            now = time.monotonic()
            if len(timestamps):
                heard = now
                if inlet.note and not recording:
                    console.notice(inlet.note)
                    inlet.note = ""
                for tick in predictor.push(volts, timestamps):
                    publish(tick)
            elif now - heard > STALL_S and now - told > every_s:
                if player and not player.is_alive():
                    break
                told = now
                predictor.forget()
                publish(Tick(predictor.count, lsl.clock(), "the stream has stalled"))
                inlet.reconnect()
            else:
                time.sleep(0.002)
        console.say()
