"""The wanted signal is never cancelled, and an interferer is never taken for it."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.receivers import through_cheap_receivers
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS

from support.flowgraphs import Inbox, feed, running, tag, through, wait_until
from support.oracles import ideal_sinr_db
from support.rooms import WINDOW, Bench, open_air, room

SEEDS = range(4)


@pytest.mark.parametrize(
    ("case", "n_active", "most_db"),
    [
        ({"snr_db": 0}, 4, 1),
        ({"snr_db": 20}, 4, 1),
        ({"snr_db": 30}, 4, 3),
        ({"snr_db": 10, "inr_db": 55}, 4, 1),
        ({"signal": "noise", "snr_db": 10}, 4, 1),
        ({"signal": "OFDM", "snr_db": 20}, 4, 4),
        ({"signal": "FM", "jammer": "QPSK"}, 4, 1),
        ({"signal": "noise", "snr_db": 30, "inr_db": 15, "room_db": None}, 4, 3),
        ({"room_db": -6, "phase_deg": 20}, 4, 1.5),
        ({"signal": "noise", "jammers": (), "room_db": -3}, 4, 1),
        ({"signal": "tone", "jammers": (), "room_db": -3, "az_deg": 2.5}, 4, 1),
        ({"size": 4, "jammers": [40]}, 3, 1.5),
        ({"size": 4, "jammers": [-50, -25, 35]}, 4, 1.5),
        ({"size": 2, "jammers": [40]}, 2, 1.5),
        ({"size": 2, "jammers": (), "room_db": -6}, 2, 1),
    ],
    ids=str,
)
def test_the_beam_is_near_the_best_subset(case, n_active, most_db):
    assert np.mean([room(seed, **case).loss_db(n_active) for seed in SEEDS]) < most_db


def test_the_papers_method_cancels_the_signal_and_says_so():
    bench = room(0, jammers=())
    result = bench.heard_by(4, robust=False)
    assert bench.sinr_db(result) < 0
    assert result.selections[-1]["sinr_db"] == pytest.approx(bench.sinr_db(result), abs=3)
    assert "worse than the best single antenna" in result.selections[-1]["warnings"][0]


@pytest.mark.parametrize("jammer", ["tone", "QPSK", "noise"])
@pytest.mark.parametrize("snr_db", [-15, -5, 10])
def test_a_jammer_beside_a_faint_signal_is_never_taken_for_it(jammer, snr_db):
    bench = open_air(1, "QPSK", snr_db, [-5, 5], jammer=jammer)
    weights = [selection["weights"] for selection in bench.heard_by(4).selections]
    assert min(map(bench.scene.sinr_db, weights)) > ideal_sinr_db(bench.scene, 4) - 1


@pytest.mark.parametrize("signal", ["QPSK", "noise"])
def test_of_two_sources_within_the_tolerance_the_nearest_wins(signal):
    bench = open_air(0, signal, 15, [-2.5], az_deg=0.5, inr_db=20, jammer=signal)
    assert bench.loss_db(4) < 2


@pytest.mark.parametrize("signal", ["QPSK", "OFDM"])
def test_a_delayed_echo_is_not_used_to_cancel_its_source(signal):
    bench = room(0, signal, 20, (), room_db=None, echoes=[(35, -10, 70, 0.7), (-50, -13, 0, 2)])
    best_antenna = max(sb.measured_sinr_db(channel, bench.wanted) for channel in bench.streams)
    assert bench.sinr_db(bench.heard_by(4)) > max(best_antenna + 2, 18)


@pytest.mark.parametrize(("signal", "jammers"), [("QPSK", ()), ("tone", ()), ("QPSK", [40])])
def test_cheap_receivers_do_not_make_it_worse_than_one_antenna(signal, jammers):
    for seed in SEEDS:
        bench = room(seed, signal, 25, jammers, size=8, room_db=-5, phase_deg=15, windows=2)
        bench.streams = through_cheap_receivers(bench.streams, np.random.default_rng(seed))
        best_antenna = max(sb.measured_sinr_db(channel, bench.wanted) for channel in bench.streams)
        assert bench.sinr_db(bench.heard_by(4)) > max(best_antenna, 15)


@pytest.mark.parametrize("frozen", [False, True])
def test_a_signature_learnt_in_the_clear_holds_under_jamming(frozen):
    """Gaussian sources of one power cannot be told apart afresh."""
    start = 2 * WINDOW
    tags = [tag(start - 9, "freeze", True), tag(start, "freeze", False)] * frozen
    losses = []
    for seed in SEEDS:
        clear, jammed = (room(seed, "noise", 20, j, inr_db=20, windows=2) for j in ((), (-35, 20)))
        block = sb.beamformer(sb.ula(12), 4, timing="blockwise")
        beam = through(block, np.hstack([clear.streams, jammed.streams]), tags).beam[start:]
        loss = ideal_sinr_db(jammed.scene, 4) - sb.measured_sinr_db(beam, jammed.wanted)
        losses.append([loss, jammed.loss_db(4)])
    remembered, afresh = np.mean(losses, axis=0)
    # In one window, two jammers' chance correlation with the signal costs about 1 dB.
    assert remembered < 2 and afresh > remembered + 2


def test_an_interferer_does_not_take_the_beam_in_a_pause():
    bench = room(2, "QPSK", 20, [25], size=4, room_db=-4, windows=6)
    pause = slice(2 * WINDOW, 4 * WINDOW)
    bench.streams[:, pause] -= np.outer(bench.scene.wanted, bench.wanted[pause])
    assert np.mean(abs(bench.heard_by(3).beam[pause]) ** 2) < 3


def test_gain_and_phase_go_on_when_the_jammers_change():
    benches = [room(0, snr_db=15, jammers=pair) for pair in ((-35, 20), (50, -15), (14, 60))]
    streams, wanted = (np.hstack([getattr(b, n) for b in benches]) for n in ("streams", "wanted"))
    beam = Bench(None, streams, wanted).heard_by(4).beam
    gains = np.array(
        [
            np.vdot(s, y) / np.vdot(s, s)
            for s, y in zip(np.split(wanted, 9), np.split(beam, 9), strict=True)
        ]
    )
    assert abs(gains / gains[0] - 1).max() < 0.03


def test_each_of_several_beams_learns_its_own_source():
    rng, length = np.random.default_rng(0), 3 * WINDOW
    scene = sb.Scene.of(sb.ula(8), -20, 20, [25, 60], [20, 30], room_db=-10)
    signals = [WAVEFORMS["QPSK"](rng, length) for _ in range(2)]
    block = sb.beamformer(sb.ula(8), 5, [-20, 25], timing="blockwise")
    beams = through(block, scene.draw(length, rng, signals)[0]).beams
    assert min(map(sb.measured_sinr_db, beams, signals)) > 24


def test_a_measured_vector_is_corrected_too():
    bench = room(0)
    rough = bench.scene.wanted * np.exp(0.3j * np.random.default_rng(0).standard_normal(12))
    assert bench.loss_db(4, steering=rough, az_deg=50) < 1


@pytest.mark.parametrize(("delay", "least_db"), [(0, 16), (3, 13)])
def test_the_wideband_block_learns_it_too(delay, least_db):
    echoes = [(35, -13, 70, delay), (-60, -13, 0, delay / 2)]
    bench = room(0, "OFDM", 10, room_db=None, echoes=echoes, windows=8)
    block = sb.wideband_beamformer(sb.ula(12, freq_hz=1e9), 4, samp_rate=1e6, timing="blockwise")
    result = through(block, bench.streams)
    measured = sb.measured_sinr_db(result.beam[block.delay :], bench.wanted[: -block.delay])
    assert measured > least_db - 1
    assert result.selections[-1]["sinr_db"] == pytest.approx(measured, abs=2.5)


@pytest.mark.parametrize(("form", "snr_db"), [("one block", 20), ("three blocks", 10)])
def test_it_holds_beside_a_running_stream(form, snr_db):
    bench, array, top = room(1, snr_db=snr_db, windows=8), sb.ula(12), gr.top_block()
    if form == "one block":
        reader = chooser = sb.beamformer(array, 4)
        top.connect(reader, blocks.null_sink(gr.sizeof_gr_complex))
    else:
        reader, chooser = sb.covariance_estimator(12), sb.selector(array, 4)
        top.msg_connect(reader, "covariance", chooser, "covariance")
    feed(top, bench.streams, reader, repeat=True)
    inbox = Inbox(top, chooser, "selection")
    with running(top):
        wait_until(lambda: len(inbox) >= 4)
    losses = [
        ideal_sinr_db(bench.scene, 4) - bench.scene.sinr_db(inbox[n]["weights"]) for n in range(4)
    ]
    assert np.mean(losses) < 1
