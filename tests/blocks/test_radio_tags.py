"""The tags of gr-sdrplay3's and the KrakenSDR's sources."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal

from support.flowgraphs import Inbox, feed, run, running, tag, through, wait_until

LINE, PART = sb.ula(3, freq_hz=1e9), 2**15
SCENE = sb.Scene.of(LINE, 0, 10, [40], 30)
LEARNERS = {
    "beamformer": lambda **more: sb.beamformer(LINE, 3, timing="blockwise", **more),
    "wideband": lambda **more: sb.wideband_beamformer(
        LINE, 3, samp_rate=1e6, timing="blockwise", **more
    ),
    "power inversion": lambda **more: sb.power_inversion(3, 3, timing="blockwise", **more),
    "diversity": lambda **more: sb.diversity_combiner(3, 3, 24e3, **more),
}


def kraken_tags(*states):
    """The source sends both tags whenever either changes. A state lasts for one part."""
    return [
        tag(part * PART, key, value)
        for part, state in enumerate(states)
        for key, value in zip(("noise_source", "phase_state"), state, strict=True)
    ]


ON_AIR, NOISE, COOLING = (False, 4), (True, 4), (False, 5)


def around_noise(seed):
    """On the air, then a loud noise source with this seed's phases, then on the air."""
    streams = SCENE.draw(3 * PART, np.random.default_rng(0))[0]
    rng = np.random.default_rng(seed)
    streams[:, PART : 2 * PART] += 300 * complex_normal(rng, 3, 1) * complex_normal(rng, PART)
    return streams


def parts_learned(result):
    solved = [selection for selection in result.selections if "power" in selection]
    return {selection["window_offset"] // PART for selection in solved}


@pytest.mark.parametrize("state", [NOISE, COOLING])
@pytest.mark.parametrize("kind", LEARNERS)
def test_what_is_heard_during_a_calibration_leaves_no_trace(kind, state):
    tags = kraken_tags(ON_AIR, state, ON_AIR)
    first, second = (through(LEARNERS[kind](), around_noise(seed), tags) for seed in (1, 2))
    assert 0 in parts_learned(first) and 1 not in parts_learned(first)
    after = slice(2 * PART + 1024, None)  # a wideband block's frames overlap the noise
    np.testing.assert_allclose(abs(first.beam[after]), abs(second.beam[after]), atol=0.05)
    assert abs(through(LEARNERS[kind](), around_noise(1)).beam - first.beam).mean() > 1


@pytest.mark.parametrize("kind", LEARNERS)
def test_learning_begins_after_a_calibration_unless_the_user_froze_it(kind):
    tags = kraken_tags(NOISE, NOISE, ON_AIR)
    assert parts_learned(through(LEARNERS[kind](), around_noise(1), tags)) == {2}
    assert parts_learned(through(LEARNERS[kind](freeze=True), around_noise(1), tags)) == set()
    tags.append(tag(PART, "freeze", True))
    assert parts_learned(through(LEARNERS[kind](), around_noise(1), tags)) == set()


@pytest.mark.parametrize("wish", [True, False])
def test_a_setter_during_a_calibration_takes_effect_after_it(wish):
    top, block = gr.top_block(), sb.beamformer(LINE, 3, freeze=not wish)
    noise, on_air = (
        blocks.vector_source_c([1j] * 4096, True, 1, kraken_tags(state))
        for state in (NOISE, ON_AIR)
    )
    for channel in range(3):
        top.connect(noise, (block, channel))
    top.connect(block, output := blocks.tag_debug(gr.sizeof_gr_complex, "", "noise_source"))
    output.set_display(False)
    output.set_save_all(True)
    with running(top):
        wait_until(lambda: block.n_read)
        block.set_freeze(wish)
        block.set_az_deg(5)
        assert block.settings.freeze
        top.lock()
        for channel in range(3):
            top.disconnect(noise, (block, channel))
            top.connect(on_air, (block, channel))
        top.unlock()
        wait_until(lambda: any(pmt.is_false(each.value) for each in output.current_tags()))
        assert block.settings.freeze == wish


def test_no_covariance_is_measured_during_a_calibration():
    top, block = gr.top_block(), sb.covariance_estimator(3, PART)
    feed(top, around_noise(1), block, tags=kraken_tags(ON_AIR, NOISE, ON_AIR))
    covariances = Inbox(top, block, "covariance")
    run(top)
    wait_until(lambda: len(covariances) >= 2)
    assert [covariances[n][0]["offset"] for n in range(len(covariances))] == [0, 2 * PART]


def test_an_rspduos_tags_retune_and_are_passed_on_under_both_names():
    tags = [tag(100, "freq", 1.1e9), tag(100, "rate", 2e6)]
    first = sb.beamformer(LINE, 3)
    result = through(first, around_noise(1)[:, :500], tags)
    assert first.settings.array.freq_hz == 1.1e9
    assert result.tagged("freq") == result.tagged("rx_freq") == [(100, 1.1e9)]
    assert result.tagged("rx_rate") == [(100, 2e6)]


@pytest.mark.parametrize("others", [[], [tag(100, "rx_freq", 1e9), tag(100, "freq", 5e8)]])
def test_a_freq_tag_that_means_something_else_is_only_passed_on(others):
    block = sb.beamformer(LINE, 3)
    result = through(block, around_noise(1)[:, :500], [tag(7, "freq", 0.01), *others])
    assert block.settings.array.freq_hz == 1e9
    assert result.tagged("freq")[0] == (7, 0.01)
    assert len(result.tagged("rx_freq")) == bool(others)
