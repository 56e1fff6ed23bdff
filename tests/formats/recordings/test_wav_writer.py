"""Our WAV, as Python's wave module and libsndfile read it."""

import os
import wave

import numpy as np
import soundfile
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.formats.recordings.recording import Capture
from gnuradio.sparsebeam.formats.recordings.wav_writer import WavWriter

from support.recordings import exact_samples

SAMPLES = exact_samples(1, 1000)


def test_it_has_its_rate_length_frequency_and_samples(tmp_path):
    with open(tmp_path / "x.wav", "wb") as file:
        writer = WavWriter(file, 1, 2.4e6, Capture(freq_hz=1090e6))
        writer.write(SAMPLES)
        writer.finish()
    with wave.open(str(tmp_path / "x.wav")) as sound:
        assert sound.getparams()[:4] == (2, 2, 2_400_000, 1000)
    recording = sb.open_recording(tmp_path / "x.wav")
    assert recording.freq_hz == 1090e6
    np.testing.assert_allclose(recording.read() / writer.gains[0][0], SAMPLES, atol=3e-4)


def test_past_4_gib_it_is_rf64(tmp_path):
    with open(tmp_path / "x.wav", "wb") as file:
        writer = WavWriter(file, 1, 1e6, Capture())
        writer.n_samples = 5 << 28  # of silence, as a hole in the file
        file.seek(4 * writer.n_samples, os.SEEK_CUR)
        writer.write(SAMPLES)
        writer.finish()
    with soundfile.SoundFile(tmp_path / "x.wav") as sound:
        assert (sound.format, sound.frames) == ("RF64", (5 << 28) + 1000)
        sound.seek(5 << 28)
        np.testing.assert_allclose(8 * sound.read() @ [1, 1j], SAMPLES[0], atol=3e-4)
