"""The Pilot Beamformer through the scheduler, judged by the SINR of each packet's payload."""

import re

import numpy as np
import pytest
from gnuradio import blocks, digital, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.steering.pilot.steering import has_cyclic_prefix

from support.flowgraphs import Result, feed, run, running, tag, through, uhd_tags, wait_until
from support.packets import PILOT, Air, db, gaussian, long_training_field, qpsk, sinr_db
from support.taps import Recorder, Tap

both_timings = pytest.mark.parametrize("timing", ["live", "blockwise"])


def beam(air, n_active, timing="blockwise", tags=(), **options):
    block = sb.pilot_beamformer(len(air.samples), n_active, air.pilot, timing=timing, **options)
    result = through(block, air.samples, tags)
    assert len(result.beam) == air.samples.shape[1]
    return result


def offsets(result, key="pilot"):
    return [offset for offset, _ in result.tagged(key)]


def in_force(result, position):
    return [value for offset, value in result.tagged("selection") if offset <= position][-1]


def only_in_payloads(air):
    is_on = np.zeros(len(air.sent))
    for start in air.starts:
        is_on[start + len(air.pilot) + 5 : start + air.length] = 1
    return is_on


def two_senders(rng, **options):
    """The second sends each packet that the first does not."""
    first = Air.of(rng, 4, 15, n_packets=4, length=1000, **options)
    other = 10 ** (15 / 20) * gaussian(rng, 4)
    for start in first.starts[1::2]:
        span = slice(start, start + first.length)
        first.samples[:, span] += np.outer(other - first.wanted, first.sent[span])
    second = Air(**vars(first) | {"wanted": other})
    return first, np.tile([first.ideal_db(3), second.ideal_db(3)], 2)


@pytest.mark.parametrize(("n_channels", "n_active"), [(12, 4), (4, 3), (2, 2)])
@pytest.mark.parametrize("snr_db", [0, 10, 20])
def test_payloads_are_within_1_db_of_the_best_subset(n_channels, n_active, snr_db):
    losses = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        air = Air.of(rng, n_channels, snr_db, n_active - 1, turns=rng.uniform(-0.5, 0.5))
        result = beam(air, n_active, packet_length=air.length if seed % 2 else None)
        assert offsets(result) == air.starts
        losses += list(air.ideal_db(n_active) - air.payloads_db(result.beam))
        for start, measured in zip(air.starts, air.payloads_db(result.beam), strict=True):
            selection = in_force(result, start)
            assert len(selection["indices"]) == n_active
            spread_db = 4.34 * np.sqrt((2 / 10 ** (measured / 10) + 1) / len(PILOT))
            assert selection["sinr_db"] == pytest.approx(measured, abs=4 * spread_db)
    print(f"\n{n_active} of {n_channels}, SNR {snr_db}: {np.mean(losses):.2f}, {max(losses):.2f}")
    assert max(losses) < 1


@pytest.mark.parametrize(("n_channels", "n_active"), [(12, 4), (4, 3), (2, 2)])
@pytest.mark.parametrize("snr_db", [0, 20])
def test_nulls_a_jammer_that_is_silent_during_the_pilot(n_channels, n_active, snr_db):
    air = Air.of(rng := np.random.default_rng(1), n_channels, snr_db, n_active - 2, length=4000)
    air.add_jammer(rng, gaussian(rng, len(air.sent)) * only_in_payloads(air))
    assert air.payloads_db(beam(air, n_active).beam).mean() > air.ideal_db(n_active) - 1


@pytest.mark.parametrize("n_channels", [2, 6])
def test_follows_a_jammer_that_moves_inside_a_long_packet(n_channels):
    air = Air.of(rng := np.random.default_rng(3), n_channels, 10, 0, n_packets=1, length=12_000)
    stage = (np.arange(len(air.sent)) - air.starts[0]) // 4096
    air.add_jammer(rng, gaussian(rng, len(stage)) * (stage < 1))
    air.add_jammer(rng, gaussian(rng, len(stage)) * (stage == 1))
    output = beam(air, 2).beam
    # The first jammer hid part of the signature, so its null may outlast it.
    for now, jammers in enumerate(([0], [1] if n_channels == 2 else [0, 1], [0])):
        span = (stage == now) & (air.sent != 0)
        assert sinr_db(output[span], air.sent[span]) > air.ideal_db(2, jammers) - 1


def test_follows_a_sender_whose_channel_changes_during_a_long_packet():
    air = Air.of(rng := np.random.default_rng(20), 6, 20, n_packets=1, length=40_000, gap=0)
    air.samples += np.outer(15 * gaussian(rng, 6), air.sent * np.linspace(0, 1, air.length))
    pieces = zip(beam(air, 4).beam.reshape(-1, 500), air.sent.reshape(-1, 500), strict=True)
    assert min(sinr_db(*piece) for piece in pieces) > 15


def test_a_payload_that_is_louder_than_its_pilot_is_not_taken_for_a_jammer():
    air = Air.of(np.random.default_rng(21), 6, 10)
    boost = 3 * air.sent * only_in_payloads(air)
    air.samples += np.outer(air.wanted, boost)
    air.sent += boost
    assert air.payloads_db(beam(air, 4).beam).min() > air.ideal_db(4) + 12 - 1


@pytest.mark.parametrize("packet_length", [None, 1000])
def test_between_packets_it_keeps_the_signature_and_nulls_what_comes(packet_length):
    air = Air.of(rng := np.random.default_rng(4), 6, 15, n_packets=1, length=1000)
    air.samples = np.hstack([air.samples, gaussian(rng, 6, 12_000)])
    count = air.samples.shape[1]
    air.add_jammer(rng, gaussian(rng, count) * (np.arange(count) > 6000))
    weights = beam(air, 3, packet_length=packet_length).selections[-1]["weights"].conj()
    disturbance = abs(weights @ air.jammers[1]) ** 2 + np.sum(abs(weights) ** 2)
    assert db(abs(weights @ air.wanted) ** 2 / disturbance) > air.ideal_db(3) - 1


@both_timings
def test_each_sender_has_its_own_weights_from_its_first_sample(timing):
    air, ideal_db = two_senders(np.random.default_rng(5))
    result = beam(air, 3, timing, snapshots=1300)
    assert offsets(result) == air.starts
    spare_db = 1 if timing == "blockwise" else 6  # live keeps the antennas that it has
    assert (air.payloads_db(result.beam) > ideal_db - spare_db).all()
    for start, ideal in zip(air.starts, ideal_db, strict=True):
        assert sinr_db(result.beam[start : start + 128], PILOT) > ideal - spare_db - 1


@both_timings
def test_the_tag_before_a_pilot_survives_any_cut_of_the_stream(timing):
    air = Air.of(np.random.default_rng(6), 3, 10, 0, n_packets=1, length=600, gap=0)
    for lead in (255, 256, 257, 640):  # it decides 384 samples at a time, 128 behind
        block = sb.pilot_beamformer(3, 3, PILOT, timing=timing)
        block.most_at_once = lambda: 100
        samples = np.hstack([gaussian(np.random.default_rng(0), 3, lead), air.samples])
        assert offsets(through(block, samples), "corr_start") == [lead - 1]


def test_a_pilot_on_the_edge_of_a_window_or_of_a_search():
    air = Air.of(np.random.default_rng(6), 4, 10, n_packets=1, length=600, gap=0)
    for lead in (0, 383, 384, 960, 1023, 1024):
        quiet = air.jammers.T @ gaussian(np.random.default_rng(lead), 1, lead)
        block = sb.pilot_beamformer(4, 3, PILOT, timing="blockwise", snapshots=1024)
        result = through(
            block, np.hstack([quiet + gaussian(np.random.default_rng(0), 4, lead), air.samples])
        )
        assert offsets(result) == [lead]
        assert sinr_db(result.beam[lead:], air.sent) > air.ideal_db(3) - 1


@both_timings
def test_packet_length_ignores_a_pilot_inside_the_packet(timing):
    air = Air.of(np.random.default_rng(7), 4, n_packets=4, length=500, gap=0)
    assert offsets(beam(air, 3, timing, packet_length=500)) == [0, 500, 1000, 1500]
    assert offsets(beam(air, 3, timing, packet_length=900)) == [0, 1000]


@both_timings
def test_tags_give_a_stock_receiver_its_start_phase_and_gain(timing):
    air = Air.of(np.random.default_rng(8), 4, 25, length=400, turns=0.4)
    result = beam(air, 3, timing, mark_delay=128, tags=[tag(7, "mine", 1)])
    assert offsets(result, "mine") == [7]
    assert offsets(result, "corr_start") == [start - 1 for start in air.starts]
    keys = "pilot", "phase_est", "amp_est", "corr_est", "time_est"
    for start, *tags in zip(air.starts, *map(result.tagged, keys), strict=True):
        assert [offset for offset, _ in tags] == [start + 128] + [start + 127] * 4
        details, phase, scale, quality, fraction = (value for _, value in tags)
        assert details["offset"] == start and details["quality"] == quality > 0.99
        assert details["frequency"] == pytest.approx(0.4 / 128, rel=0.02)
        assert abs(fraction) < 0.05
        last = result.beam[start + 120 : start + 128] * scale * np.exp(-1j * phase)
        turned = PILOT[120:] * np.exp(2j * np.pi * 0.4 / 128 * np.arange(-7, 1))
        assert abs(np.mean(last / turned) - 1) < 0.1


def test_the_tags_trigger_a_stock_header_payload_demux():
    air = Air.of(np.random.default_rng(22), 4, 20, n_packets=1)
    top, block = gr.top_block(), sb.pilot_beamformer(4, 3, PILOT, mark_delay=128)
    demux, header = (
        digital.header_payload_demux(64, 1, 0, "length", "pilot"),
        blocks.vector_sink_c(),
    )
    feed(top, air.samples, block)
    top.connect(block, demux, header)
    top.connect((demux, 1), blocks.null_sink(gr.sizeof_gr_complex))
    with running(top):
        wait_until(lambda: len(header.data()) == 64)
    assert sinr_db(np.array(header.data()), air.sent[air.starts[0] + 128 :][:64]) > 15


@both_timings
def test_with_no_pilot_it_passes_one_antenna_and_says_so(timing):
    samples = gaussian(np.random.default_rng(9), 4, 10_000).astype(np.complex64)
    result = through(sb.pilot_beamformer(4, 2, PILOT, timing=timing, exclude=[0]), samples)
    np.testing.assert_allclose(result.beam, samples[1], atol=1e-6)
    (selection,) = result.selections
    assert "No pilot" in selection["warnings"][0] and "sinr_db" not in selection


def test_too_few_antennas_is_reported_and_is_no_worse_than_one():
    air = Air.of(np.random.default_rng(10), 6, 10, 3)
    selection = in_force(beam(air, 2), air.starts[0])
    assert "n_active" in selection["warnings"][0]
    assert selection["sinr_db"] < 0 < selection["gain_db"]
    healthy = in_force(beam(air, 4), air.starts[0])
    assert "warnings" not in healthy
    # Under a jammer one antenna's gain for the signal is known only roughly.
    assert healthy["gain_db"] == pytest.approx(air.ideal_db(4) - air.ideal_db(1), abs=6)


def is_idle(solver):
    return solver.ready or (solver._job is not None and solver._job.done())


def test_live_learns_a_late_jammer_and_changes_weights_without_a_step():
    air = Air.of(
        rng := np.random.default_rng(11), 6, 15, n_packets=20, length=1500, gap=4000, turns=0.3
    )
    air.add_jammer(rng, gaussian(rng, len(air.sent)) * only_in_payloads(air))
    block = sb.pilot_beamformer(6, 4, PILOT, packet_length=1500)
    top, tap, recorder = gr.top_block(), Tap(air.samples.astype(np.complex64), []), Recorder(1)
    for port in range(6):
        top.connect((tap, port), (block, port))
    top.connect(block, recorder)
    tap.allow(0)
    with running(top):
        for count in range(0, len(air.sent), 500):  # a radio's pace, however loaded the machine
            tap.allow(count)
            wait_until(lambda count=count: block.n_read == count and is_idle(block._timing._solver))
        tap.allow(len(air.sent))
        wait_until(lambda: recorder.n_read == len(air.sent))
    assert air.payloads_db(recorder.samples[0])[3:].min() > air.ideal_db(4) - 3


def spoil_gains(air, rng):
    air.samples *= 10 ** (np.array([[0], [-25], [10], [-12], [3], [0]]) / 20)


def spoil_dc(air, rng):
    air.samples += 30 * gaussian(rng, 6, 1)


def spoil_noise(air, rng):
    air.samples[5] += 10 * gaussian(rng, len(air.sent))


def spoil_with(value):
    return lambda air, rng: air.samples[0].fill(value)


def spoil_deaf(air, rng):
    air.samples[0] = gaussian(rng, len(air.sent))


def spoil_glitch(air, rng):
    air.samples[0, air.starts[0] + 50] = np.nan
    air.samples[:, air.starts[1] - 20 : air.starts[1] - 10] = np.inf


SPOILED = {
    "unequal gains": (spoil_gains, slice(None)),
    "DC": (spoil_dc, slice(None)),
    "a noisy channel": (spoil_noise, slice(5)),
    "dead": (spoil_with(0), slice(1, None)),
    "stuck": (spoil_with(3 + 1j), slice(1, None)),
    "NaN": (spoil_with(np.nan), slice(1, None)),
    "deaf": (spoil_deaf, slice(1, None)),
    "glitches": (spoil_glitch, slice(1, None)),
}


@both_timings
@pytest.mark.parametrize("fault", SPOILED)
def test_real_receivers(fault, timing):
    air = Air.of(rng := np.random.default_rng(12), 6, 10, 2)
    spoil, sound = SPOILED[fault]
    spoil(air, rng)
    result = beam(air, 3, timing)
    assert offsets(result) == air.starts and np.isfinite(result.beam).all()
    spare_db = 1 if timing == "blockwise" else 3
    assert air.payloads_db(result.beam).min() > air.ideal_db(3, channels=sound) - spare_db


@pytest.mark.parametrize("kind", ["tone", "pulses"])
def test_tone_and_pulsed_jammers(kind):
    air = Air.of(rng := np.random.default_rng(13), 4, 10, 0, n_packets=6)
    times = np.arange(len(air.sent))
    pulses = gaussian(rng, len(times)) * (times % 700 < 60)
    air.add_jammer(rng, np.exp(0.7j * times) if kind == "tone" else pulses)
    result = beam(air, 2)
    assert offsets(result) == air.starts
    assert air.payloads_db(result.beam).min() > air.ideal_db(2) - 1


@pytest.mark.parametrize("delay", [1, 4, 40])
def test_a_late_echo_is_nulled_like_any_interferer(delay):
    air = Air.of(rng := np.random.default_rng(14), 8, 20, 1, length=4000)
    air.add_jammer(rng, np.roll(air.sent, delay), level_db=14)
    result = beam(air, 4)
    assert offsets(result) == air.starts
    assert air.payloads_db(result.beam).min() > air.ideal_db(4) - 1.5


def test_channels_a_sample_apart_are_not_mixed():
    air = Air.of(np.random.default_rng(15), 8, 15, 1, length=4000)
    air.samples[5:] = np.roll(air.samples[5:], 1, axis=1)
    result = beam(air, 3)
    assert offsets(result) == air.starts
    assert air.payloads_db(result.beam).min() > air.ideal_db(3, channels=slice(5)) - 1


def test_a_pilot_between_two_samples_does_not_cancel_itself():
    air = Air.of(np.random.default_rng(16), 8, 20, 1, length=4000)
    late = np.fft.ifft(
        np.fft.fft(air.sent) * np.exp(-2j * np.pi * 0.4 * np.fft.fftfreq(len(air.sent)))
    )
    air.samples += np.outer(air.wanted, late - air.sent)
    air.sent = late
    result = beam(air, 4)
    assert offsets(result) == air.starts
    assert air.payloads_db(result.beam).min() > air.ideal_db(4) - 1
    assert all(0.1 < fraction <= 0.5 for _, fraction in result.tagged("time_est"))


@both_timings
@pytest.mark.parametrize("jammer_db", [40, -np.inf])
def test_a_simulation_with_no_noise(timing, jammer_db):
    air = Air.of(rng := np.random.default_rng(23), 4, 0, 0, gap=3000)
    air.samples = np.outer(air.wanted, air.sent)
    air.add_jammer(rng, gaussian(rng, len(air.sent)), jammer_db)
    result = beam(air, 3, timing)
    assert offsets(result) == air.starts
    assert air.payloads_db(result.beam).min() > 30


def test_only_ofdm_preambles_are_taken_to_have_an_equaliser():
    rng = np.random.default_rng(17)
    assert has_cyclic_prefix(long_training_field())
    assert has_cyclic_prefix(long_training_field()[16:96])
    assert not any(map(has_cyclic_prefix, (PILOT, np.tile(PILOT, 2), gaussian(rng, 128))))


@both_timings
def test_an_overflow_loses_no_sample_and_no_later_packet(timing):
    air = Air.of(np.random.default_rng(18), 4)
    tags = uhd_tags(0, 1.0, 1e6, 1e9) + uhd_tags(air.starts[1] + 60, 2.0, 1e6, 1e9)
    result = beam(air, 3, timing, tags)
    assert offsets(result) == air.starts[::2]
    assert air.payloads_db(result.beam)[::2].min() > air.ideal_db(3) - 1.5


def test_the_pilot_may_be_a_file_and_may_change(tmp_path):
    air = Air.of(rng := np.random.default_rng(19), 4)
    np.save(path := tmp_path / "pilot.npy", 1e-3 * PILOT)
    block = sb.pilot_beamformer(4, 3, qpsk(rng, 300), timing="blockwise")
    with pytest.raises(ValueError, match="n_active"):
        block.update(pilot=path, n_active=5)
    assert offsets(through(block, air.samples)) == []
    block = sb.pilot_beamformer(4, 3, qpsk(rng, 300), timing="blockwise")
    block.set_pilot(path)
    assert offsets(through(block, air.samples)) == air.starts


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"pilot": PILOT[:15]}, "16 to 16384 samples"),
        ({"pilot": np.ones(16385)}, "16 to 16384 samples"),
        ({"pilot": PILOT.reshape(2, 64)}, "one sequence"),
        ({"pilot": PILOT[:20]}, "at least 24 samples for 12 channels"),
        ({"pilot": np.zeros(64)}, "must vary"),
        ({"pilot": np.ones(64)}, "must vary"),
        ({"pilot": PILOT * np.nan}, "finite"),
        ({"pilot": "nowhere.npy"}, "nowhere.npy"),
        ({"packet_length": 100}, "includes the pilot"),
        ({"false_alarm_rate": 0}, "false_alarm_rate"),
        ({"max_carrier_turns": -1}, "max_carrier_turns"),
        ({"echo_weight": 2}, "echo_weight"),
        ({"timing": "soon"}, "timing"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        sb.pilot_beamformer(12, 4, **{"pilot": PILOT} | arguments)


def test_a_strong_steady_signal_is_not_capped_by_a_jammer_that_starts_after_its_pilot():
    """By their covariance alone, n samples of the two cannot be told apart beyond an SINR of n."""
    found = []
    for rng in map(np.random.default_rng, range(5)):
        air = Air.of(rng, 4, snr_db=40, n_jammers=0, n_packets=1, length=1000)
        start, count = air.starts[0] + len(PILOT), air.samples.shape[1]
        air.add_jammer(rng, gaussian(rng, count) * (np.arange(count) >= start))
        block = sb.pilot_beamformer(4, 4, PILOT, timing="blockwise", packet_length=1000)
        found.append(air.payloads_db(through(block, air.samples).beam)[0])
    assert np.mean(found) > 36


@both_timings
def test_tags_agree_with_the_correlation_estimator(timing):
    pilot = np.repeat(PILOT[:80], 2) * np.random.default_rng(0).uniform(0.3, 2, 160)
    air = Air.of(np.random.default_rng(24), 3, 40, 0, n_packets=1, length=160, gap=900, pilot=pilot)
    ours = beam(air, 3, timing, mark_delay=9)
    cleaned = ours.beam * (abs(np.arange(len(ours.beam)) - air.starts[0] - 79.5) < 80)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    scaled = (pilot / np.sqrt(np.mean(abs(pilot) ** 2))).tolist()
    stock = digital.corr_est_cc(scaled, 1, 9, 0.9, digital.THRESHOLD_ABSOLUTE)
    top.connect(blocks.vector_source_c(np.pad(cleaned, (0, 4096)).tolist()), stock, sink)
    run(top)
    theirs = Result(np.array([sink.data()]), list(sink.tags()))
    for key in ("corr_start", "corr_est", "time_est", "phase_est", "amp_est"):
        ((offset, value),), ((their_offset, their_value),) = ours.tagged(key), theirs.tagged(key)
        assert offset == their_offset - len(pilot)  # it delays its output by that
        if key in ("phase_est", "amp_est"):
            assert value == pytest.approx(their_value, abs=0.02)


@both_timings
@pytest.mark.parametrize("n_channels", [2, 3, 5])
def test_a_pulse_after_the_pilot_that_cannot_be_nulled_is_not_taken_for_signal(n_channels, timing):
    air = Air.of(rng := np.random.default_rng(25), n_channels, 20, n_channels - 1, n_packets=1)
    times = np.arange(len(air.sent)) - air.starts[0]
    air.add_jammer(rng, gaussian(rng, len(times)) * ((times > 160) & (times < 360)))
    result = beam(air, n_channels, timing)
    (true_db,) = air.payloads_db(result.beam)
    for said in (result.tagged("pilot")[0][1], in_force(result, air.starts[0])):
        assert said["sinr_db"] < true_db + 3 and said["sinr_state"] == "unknown"


def test_the_limit_on_snapshots_that_it_names_is_the_true_one():
    with pytest.raises(ValueError, match=r"at most (\d+) with this pilot") as refusal:
        sb.pilot_beamformer(4, 3, PILOT, snapshots=33554000)
    most = int(re.search(r"at most (\d+)", str(refusal.value))[1])
    sb.pilot_beamformer(4, 3, PILOT, snapshots=most)
    with pytest.raises(ValueError, match="at most"):
        sb.pilot_beamformer(4, 3, PILOT, snapshots=most + 1)


def test_a_large_array_finds_a_pilot_of_two_samples_a_channel():
    rng = np.random.default_rng(26)
    air = Air.of(rng, 100, -10, n_packets=1, length=400, pilot=qpsk(rng, 200))
    assert offsets(beam(air, 4)) == air.starts
