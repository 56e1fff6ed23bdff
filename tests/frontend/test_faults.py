"""Each fault of a receiver is named, alone, and no clean scene is given one."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.frontend.faults import FaultMonitor
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS

from support.flowgraphs import feed, run, through
from support.receivers import band, heard, noise, received, tone

SHARED = Path(__file__).parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="../shared is absent")
N = 2**16
TIME = np.arange(N)


def monitored(x, chunk=2**30, thorough=True):
    monitor = FaultMonitor(len(x), samp_rate=1e6, thorough=thorough)
    for start in range(0, x.shape[1], chunk):
        monitor.feed(x[:, start : start + chunk].astype(np.complex64))
    monitor.finish()
    return monitor


def jammed(n_channels=3, length=N, seed=0):
    rng = np.random.default_rng(seed)
    return heard(rng, n_channels, 30 * noise(rng, length), 5 * noise(rng, length))


def quantised(x, bits, full_scale):
    top = 2 ** (bits - 1)
    steps = np.floor(x.astype(np.complex64).view(np.float32) / full_scale * top)
    return (steps.clip(-top, top - 1) + 0.5).view(np.complex64)


def the_fault(x, topic):
    found = monitored(x).found
    assert list(found) == [topic]
    return found[topic]


@pytest.mark.parametrize(("lag", "length"), [(2, 1000), (-40.5, N), (2900, N), (90_000, 200_000)])
def test_channels_out_of_step(lag, length):
    said = the_fault(received(jammed(2, 300_000), [0, lag], length), "out of step")
    assert f"channel 1 is {int(abs(lag)) // 10 or ''}" in said and ("ahead" in said) == (lag < 0)
    assert "--align" in said and "Aligner" in said


def test_a_slip_part_way_is_found_and_then_its_end():
    x = jammed(2, 2**20)
    x[1, 400_000:700_000] = x[1, 400_007:700_007].copy()
    monitor = monitored(x, thorough=False)
    assert "7 samples ahead" in monitor.sentences_at(550_000)[0]
    assert not monitor.sentences_at(400_000) and not monitor.sentences
    assert monitored(x, 9999, thorough=False).found == monitor.found


def test_clipping_on_one_channel_or_all():
    x = jammed()
    assert "every channel" in the_fault(quantised(x, 8, 40), "clipping")
    x[1] = x[1].view(np.float32).clip(-45, 45).view(np.complex64)
    assert "channels [1]" in the_fault(x, "clipping")
    overloaded = quantised(heard(np.random.default_rng(0), 2, 100 * tone(N, 0.0123)), 8, 85)
    assert the_fault(overloaded, "clipping")


def test_identical_channels_are_named_and_one_is_used():
    x = sb.Scene.of(sb.ula(4), 10, 15, [-35]).draw(8192, np.random.default_rng(0))[0]
    x[3] = x[1]
    assert "Channels 1 and 3 are identical" in the_fault(x, "identical channels")
    through(block := sb.beamformer(sb.ula(4), 4, 10, timing="blockwise"), x)
    assert block.plan.faults == {3: "identical to channel 1"}
    assert block.plan.indices.tolist() == [0, 1, 2]
    through(block := sb.beamformer(sb.ula(4), 3, 10, timing="blockwise", exclude=[1]), x)
    assert block.plan.indices.tolist() == [0, 2, 3] and not block.plan.faults


@pytest.mark.parametrize(("every", "step_db"), [(700, 6), (1024, 3), (5000, 1.5)])
def test_gain_steps(every, step_db):
    levels_db = step_db * np.random.default_rng(1).integers(3, size=(2, N // every + 1))
    assert "AGC" in the_fault(jammed(2) * 10 ** (levels_db[:, TIME // every] / 20), "gain steps")


def test_channels_a_few_hertz_apart():
    x = jammed(2, 2**18) * [tone(2**18, 0), tone(2**18, 3e-6)]
    assert "channel 1 is +3 Hz from channel 0" in the_fault(x, "frequency offsets")


def clean_scene(rng):
    """Up to three signals, each steady, fading, moving or in packets from many senders."""
    size = rng.choice([2, 2, 3, 5])
    waveforms = [
        *WAVEFORMS.values(),
        lambda rng, n: band(rng, n, rng.uniform(-0.4, 0.4), 10 ** rng.uniform(-3, -1)),
        lambda rng, n: tone(n, 0.123) * (TIME % 3000 < 700),
        lambda rng, n: np.resize(noise(rng, rng.choice([160, 1000, 4096])), n),
    ]
    paths = [
        lambda: noise(rng, size, 1),
        lambda: np.array([band(rng, N, 0, 10 ** rng.uniform(-4, -2.5)) for _ in range(size)]),
        lambda: np.exp(1j * np.pi * np.outer(range(size), np.sin(rng.random() * TIME / N - 0.7))),
        lambda: (noise(rng, size, 70) * (rng.random(70) < 0.6))[:, TIME // 1000],
    ]
    x = noise(rng, size, N) + rng.choice([0, 10]) * noise(rng, size, 1)
    for _ in range(rng.integers(4)):
        x += 10 ** rng.uniform(-0.2, 2.5) * rng.choice(paths)() * rng.choice(waveforms)(rng, N)
    bits = rng.choice([0, 0, 1, 2, 8])
    return quantised(x, bits, abs(x.view(np.float32)).max() * 1.01) if bits else x


@pytest.mark.parametrize("seed", range(40))
def test_a_clean_scene_has_no_fault(seed):
    assert monitored(clean_scene(np.random.default_rng(seed))).found == {}


@pytest.mark.parametrize("bits", [1, 2, 5, 8])
@pytest.mark.parametrize("waveform", ["tone", "FM"])
def test_a_constant_envelope_at_full_scale_is_not_a_fault(waveform, bits):
    rng = np.random.default_rng(bits)
    x = heard(rng, 2, 300 * WAVEFORMS[waveform](rng, 20_000))
    assert monitored(quantised(x, bits, 304)).found == {}


@pytest.mark.parametrize("value", [0, 1, np.nan, np.inf, 1e38, 1e-38])
@pytest.mark.parametrize("length", [1, 300, 20_000])
def test_useless_samples_raise_nothing(value, length):
    x = jammed(3, length)
    x[0] = value
    with np.errstate(all="raise", under="ignore"):
        assert monitored(x).found == {}


def test_the_covariance_estimator_logs_a_fault(capfd):
    x = received(jammed(2), [0, 700], 3000)
    feed(top := gr.top_block(), x, sb.covariance_estimator(2, 1000))
    run(top)
    assert "channel 1 is 700 samples behind" in "".join(capfd.readouterr())


@needs_shared
@pytest.mark.parametrize(
    ("path", "topics"),
    [
        ("cases/clean.sigmf-meta", []),
        ("cases/unsynced.sigmf-meta", ["out of step"]),
        ("cases/clipped.sigmf-meta", ["clipping"]),
        ("cases/duplicate.sigmf-meta", ["identical channels"]),
        ("cases/agc.sigmf-meta", ["gain steps"]),
        ("data/tart/gps.sigmf-meta", []),
        ("data/renew/two_users.mat", []),
        ("data/radar/bin107.npy", []),
    ],
)
def test_recordings(path, topics):
    assert list(monitored(sb.open_recording(SHARED / path).read()).found) == topics


@needs_shared
@pytest.mark.parametrize("name", ["atheros", "intel", "ubilocate"])
def test_measured_echoes_are_not_a_slip(name):
    signal = 30 * noise(np.random.default_rng(0), 5000)
    for responses in np.concatenate(np.load(SHARED / f"data/channels/{name}.npy")):
        assert monitored(np.array([np.convolve(signal, taps) for taps in responses])).found == {}
