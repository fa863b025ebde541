"""A simulated cohort after the papers' experiment, written as EEG-BIDS and read like any other.

A hidden state, new on each trial, moves the RT and, by `effect`, the power of one region's
rhythms. Everything else is there to mislead a model: subjects differ, EEG and RT both drift, RT
depends on the foreperiod, and the response evokes potentials. docs/simulator.md gives the model.
"""

from rtlab.io.recordings.simulator.behaviour import simulate_behaviour
from rtlab.io.recordings.simulator.cohort import simulated_data, with_simulated_markers
from rtlab.io.recordings.simulator.eeg import simulate_signal

__all__ = ["simulate_behaviour", "simulate_signal", "simulated_data", "with_simulated_markers"]
