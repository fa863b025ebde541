import numpy as np

from rtlab.representations.reassigned import reassigned_spectrogram
from tests.representations.signals import sine


def test_reassignment_gathers_a_tone_on_its_frequency_and_a_click_on_its_time():
    tone = sine(20.6, 640, 320)
    click = np.zeros(640)
    click[345] = 1

    energy = reassigned_spectrogram(np.array([tone, click], np.float32), 320.0)

    tone_energy = energy[:, 0]
    click_energy = energy[:, 1]
    line_of_20_hz = 8  # a plain spectrogram puts under half there
    frame_of_click = 21
    assert tone_energy[line_of_20_hz].sum() > 0.9 * tone_energy.sum()
    assert click_energy[:, frame_of_click].sum() > 0.99 * click_energy.sum()
