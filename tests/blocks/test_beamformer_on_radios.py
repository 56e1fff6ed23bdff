"""The Beamformer under what real radios do, with SINR measured on its output stream."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.scene import channel_errors

from support.flowgraphs import tag, through, uhd_tags
from support.oracles import ideal_sinr_db

ARRAY, N = sb.ula(12), 4096
SCENE = sb.Scene.of(ARRAY, 0, 10, [-10, 10])


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def blockwise(streams, tags=(), array=ARRAY, az_deg=0, **options):
    return through(sb.beamformer(array, 4, az_deg, timing="blockwise", **options), streams, tags)


def in_turn(rng, *scenes_and_lengths):
    drawn = [scene.draw(length, rng) for scene, length in scenes_and_lengths]
    return (np.concatenate(part, axis=-1) for part in zip(*drawn, strict=True))


def sinr_db(result, wanted, start, stop=None):
    return sb.measured_sinr_db(result.beam[start:stop], wanted[start:stop])


@pytest.mark.parametrize("interferers", [(-10, 10), (-40, 30), (-20, 15)])
@pytest.mark.parametrize("error_deg", [-2, 2])
def test_pointing_and_channel_errors_cost_under_2_db(interferers, error_deg, rng):
    scene = sb.Scene.of(ARRAY, error_deg, 10, interferers)
    scene = scene.seen_through(channel_errors(12, 0.5, 5, rng))
    streams, wanted = scene.draw(6 * N, rng)
    assert sinr_db(blockwise(streams), wanted, 0) > ideal_sinr_db(scene, 4) - 2
    assert sinr_db(blockwise(streams, robust=False), wanted, 0) < 5


@pytest.mark.parametrize("snr_db", [0, 10])
def test_close_interferers_do_not_capture_the_beam(snr_db, rng):
    scene = sb.Scene.of(ARRAY, 0, snr_db, [-5, 5])
    streams, wanted = scene.draw(6 * N, rng)
    assert sinr_db(blockwise(streams), wanted, 0) > ideal_sinr_db(scene, 4) - 1


def test_a_static_scene_keeps_its_subset_gain_and_phase(rng):
    scene = sb.Scene.of(ARRAY, 2, 10, [-10, 10]).seen_through(channel_errors(12, 0.5, 5, rng))
    selections = blockwise(scene.draw(51 * N, rng)[0]).selections
    changes = np.diff([s["indices"] for s in selections], axis=0).any(axis=1).sum()
    assert changes <= 0.02 * 50  # of the windows, most of which need no selection
    gains = np.array([np.vdot(s["weights"], scene.wanted) for s in selections])
    assert abs(gains / gains.mean() - 1).max() < 0.02


def test_it_follows_a_jumping_interferer_without_a_phase_step(rng):
    jumped = sb.Scene.of(ARRAY, 0, 10, [-18, 6])
    streams, wanted = in_turn(rng, (SCENE, 5 * N // 2), (jumped, 5 * N // 2))
    result = blockwise(streams)
    first, last = result.selections[0], result.selections[-1]
    assert first["indices"].tolist() != last["indices"].tolist()
    assert sinr_db(result, wanted, 3 * N) > ideal_sinr_db(jumped, 4) - 1
    assert np.vdot(last["weights"] - first["weights"], SCENE.wanted) == pytest.approx(0, abs=0.02)


FAILURES = {
    "dead": lambda x, rng: 0,
    "stuck": lambda x, rng: 9 + 9j + 0.01 * complex_normal(rng, len(x)),
    "clipping": lambda x, rng: np.clip(x.real, -12, 12) + 1j * np.clip(x.imag, -12, 12),
    "weak": lambda x, rng: 0.3 * complex_normal(rng, len(x)),
    "deaf": lambda x, rng: 12 * complex_normal(rng, len(x)),
    "not finite": lambda x, rng: np.nan,
}


@pytest.mark.parametrize("forgetting", [0, 0.8])
@pytest.mark.parametrize("fault", FAILURES)
def test_a_failed_channel_is_left_out_reported_and_taken_back(fault, forgetting, rng, capfd):
    streams, wanted = SCENE.draw(9 * N, rng)
    victim = int(blockwise(streams[:, :N]).selections[0]["indices"][1])
    streams[victim, 2 * N : 6 * N] = FAILURES[fault](streams[victim, 2 * N : 6 * N], rng)
    result = blockwise(streams, forgetting=forgetting)
    during = dict(result.tagged("selection"))[4 * N]
    assert during["faults"] == {victim: fault} and victim not in during["indices"]
    ideal = ideal_sinr_db(SCENE, 4, lambda subset: victim not in subset)
    assert sinr_db(result, wanted, 4 * N, 6 * N) > ideal - 1
    assert "faults" not in result.selections[-1]
    assert sinr_db(result, wanted, 8 * N) > ideal - 1
    assert "".join(capfd.readouterr()).count("warning") == 1


def test_a_failed_front_end_is_not_the_favourite_in_a_quiet_scene(rng):
    streams = sb.Scene.of(ARRAY, 0, -15).draw(2 * N, rng)[0]
    streams[5] = 0.55 * complex_normal(rng, 2 * N)
    assert 5 not in blockwise(streams).selections[-1]["indices"]
    assert 5 in blockwise(streams, check_channels=False, robust=False).selections[-1]["indices"]


@pytest.mark.parametrize("bad", [0, np.nan, np.inf])
def test_bad_samples_keep_the_last_weights_and_warn_once(bad, rng, capfd):
    streams, wanted = SCENE.draw(6 * N, rng)
    streams[:, 2 * N : 4 * N] = bad
    result = blockwise(streams, forgetting=0.9)
    assert [offset // N for offset, _ in result.tagged("selection")] == [0, 1, 4, 5]
    assert not result.beam[2 * N : 4 * N].any()
    assert sinr_db(result, wanted, 4 * N) > ideal_sinr_db(SCENE, 4) - 1
    assert "".join(capfd.readouterr()).count("warning") == 1


def test_an_overflow_starts_a_new_window(rng):
    tags = [*uhd_tags(0, 1.0, 1e6, 1e9), *uhd_tags(6000, 2.0, 1e6, 1e9)]
    result = blockwise(SCENE.draw(6000 + 2 * N, rng)[0], tags)
    assert [offset for offset, _ in result.tagged("selection")] == [0, N, 6000, 6000 + N]
    assert result.tagged("rx_time") == [(0, (1, 0.0)), (6000, (2, 0.0))]


def test_steering_follows_a_retune_and_the_calibration_is_called_stale(rng, capfd):
    low, high = sb.ula(12, 0.4, freq_hz=1e9), sb.ula(12, 0.5)
    scenes = [sb.Scene.of(array, 40, 10, [-10, 10]) for array in (low, high)]
    streams, wanted = in_turn(rng, (scenes[0], 6000), (scenes[1], N))
    options = {"calibration": sb.Calibration(np.ones(12), 1e9), "forgetting": 0.9}
    result = blockwise(streams, [tag(6000, "rx_freq", 1.25e9)], low, 40, **options)
    assert sinr_db(result, wanted, 6000) > ideal_sinr_db(scenes[1], 4) - 1
    assert ["stale" in s["status"] for s in result.selections] == [False, False, True]
    assert "calibration is stale" in "".join(capfd.readouterr())
    ignoring = blockwise(streams, [tag(6000, "rx_freq", 1.25e9)], low, 40, follow_rx_freq=False)
    assert ignoring.selections[-1]["freq_hz"] == 1e9


@pytest.mark.parametrize("form", ["vector", "file", "steering"])
def test_random_channel_phases_are_undone_by_what_was_measured(form, rng, tmp_path):
    response = channel_errors(12, 1, 180, rng)
    scene = SCENE.seen_through(response)
    sb.write_calibration(tmp_path / "cal.json", sb.Calibration(response))
    options = {
        "vector": {"calibration": response},
        "file": {"calibration": tmp_path / "cal.json"},
        "steering": {"steering": scene.wanted, "az_deg": 55},
    }[form]
    streams, wanted = scene.draw(2 * N, rng)
    assert sinr_db(blockwise(streams, **options), wanted, 0) > ideal_sinr_db(scene, 4) - 1


def test_training_while_the_signal_is_absent_protects_a_very_strong_one(rng):
    errors = channel_errors(12, 0.5, 5, rng)
    quiet, loud = (sb.Scene.of(ARRAY, 1, snr, [-10, 10]).seen_through(errors) for snr in (-99, 40))
    streams, wanted = in_turn(rng, (quiet, 3000), (loud, 2 * N))
    ideal, frozen = ideal_sinr_db(loud, 4), [tag(3000, "freeze", True)]
    for robust in (True, False):
        assert sinr_db(blockwise(streams, frozen, robust=robust), wanted, 3000) > ideal - 1.5
    assert sinr_db(blockwise(streams, robust=False), wanted, N) < ideal - 5
