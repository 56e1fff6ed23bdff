"""APRS packets over narrow FM, made and decoded by Dire Wolf's `gen_packets` and `atest`."""

import re
import subprocess
import tempfile
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal
from scipy.io import wavfile

from ..maths.types import FloatArray, Samples

PROGRAMS = ("gen_packets", "atest")

_AUDIO_RATE = 24_000
_DEVIATION_HZ = 3000.0
_CHANNEL_HZ = 12_000.0
_TIME_LIMIT_S = 120
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_FRAME = re.compile(r"^\[\d[\d.]*\] (.*)$", re.MULTILINE)


def packets(texts: Iterable[str], samp_rate: float) -> list[Samples]:
    """A waveform of amplitude 1 for each text, such as "N0CALL>APRS:>hello"."""
    waveforms = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "packet.wav")
        for text in texts:
            _run(["gen_packets", "-r", str(_AUDIO_RATE), "-o", str(path), "-"], text)
            audio = np.trim_zeros(wavfile.read(path)[1]).astype(float)
            if not len(audio):
                raise ValueError(f"gen_packets made no packet of {text!r}")
            audio = signal.resample_poly(audio / abs(audio).max(), *_ratio(samp_rate, _AUDIO_RATE))
            turns = np.cumsum(audio) * _DEVIATION_HZ / samp_rate
            waveforms.append(np.exp(2j * np.pi * turns).astype(np.complex64))
    return waveforms


def decoded(samples: ArrayLike, samp_rate: float, offset_hz: float = 0) -> set[str]:
    """The texts of the packets on the channel at offset_hz from the centre."""
    audio = _demodulated(np.asarray(samples), samp_rate, offset_hz)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "audio.wav")
        wavfile.write(path, _AUDIO_RATE, (audio * 32000 / np.pi).astype(np.int16))
        printed = _run(["atest", str(path)])
    return set(_FRAME.findall(_COLOURS.sub("", printed)))


def _demodulated(samples: Samples, samp_rate: float, offset_hz: float) -> FloatArray:
    """Radians a sample, at the audio rate."""
    if offset_hz:
        samples = samples * np.exp(-2j * np.pi * offset_hz / samp_rate * np.arange(len(samples)))
    narrow = signal.resample_poly(samples, *_ratio(_AUDIO_RATE, samp_rate))
    taps = signal.firwin(63, _CHANNEL_HZ / 2, fs=_AUDIO_RATE)
    channel = np.convolve(narrow, taps)
    return np.angle(channel[1:] * channel[:-1].conj())


def _ratio(new_rate: float, old_rate: float) -> tuple[int, int]:
    return Fraction(new_rate / old_rate).limit_denominator(2000).as_integer_ratio()


def _run(command: list[str], given: str = "") -> str:
    return subprocess.run(
        command,
        input=given,
        capture_output=True,
        encoding="latin-1",
        timeout=_TIME_LIMIT_S,
        check=True,
    ).stdout
