"""The USRP adapter in closed loop with a stand-in radio that records what was really connected."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import Inbox, Result, feed, post, run
from support.switching import ARRAY, GROUPS, QueueingRadio, loss_db, scene

GPIO = [{m: n << 2 * r for n, m in enumerate(group)} for r, group in enumerate(GROUPS)]
PORTS = [dict(zip(group, ("RX1", "RX2", "TX/RX"), strict=True)) for group in GROUPS]
SCENE = scene(inr_db=40)
STREAMS = SCENE.draw(2**16, np.random.default_rng(0))[0]


def closed_loop(table, length=700_000, adapter=None, **faults):
    """Checks what must always hold. Returns the radio, and whether the adapter ever lost track."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    radio = QueueingRadio(STREAMS, table, length, **faults)
    switch = sb.usrp_switch(table, **{"lead_s": 0.2, "latency_s": 0.002} | (adapter or {}))
    former = sb.switched_beamformer(ARRAY, 4, 0, groups=GROUPS, skip=30_000)
    for port in range(4):
        top.connect((radio, port), (switch, port), (former, port))
    top.connect(former, sink)
    top.msg_connect(former, "switch", switch, "switch")
    top.msg_connect(switch, "command", radio, "command")
    run(top)
    result = Result(np.array([sink.data()]), sink.tags())

    assert len(result.beam) == length
    reports = sorted(result.tagged("switch"), key=lambda entry: entry[0])
    for (start, report), (stop, _) in zip(reports, [*reports[1:], (length, None)], strict=True):
        if len(report["antennas"]):
            assert (radio.truth[start:stop] == report["antennas"]).all(), f"wrong from {start}"
    selection = result.selections[-1]
    assert loss_db(SCENE, selection["weights"], GROUPS) < 0.5
    assert radio.truth[-1].tolist() == selection["indices"].tolist()
    assert radio.command_time is None
    known = [len(report["antennas"]) > 0 for _, report in reports]
    return radio, not all(known[known.index(True) :])


def test_gpio_commands_act_on_the_reported_sample_and_touch_only_their_pins():
    radio, lost_track = closed_loop(GPIO, adapter={"max_outstanding": 5})
    assert radio.deepest == 5 and not radio.late
    assert not lost_track
    assert radio.registers["OUT"] & 0x800 and radio.registers["CTRL"] == 0xF00


def test_antenna_ports_count_as_a_command_each():
    radio, _ = closed_loop(PORTS[:2] + GPIO[2:], adapter={"max_outstanding": 11})
    assert radio.deepest == 9


def test_late_commands_are_never_believed():
    radio, lost_track = closed_loop(GPIO, 1_200_000, lag=lambda batch: 53_000 * (batch == 1))
    assert radio.late and lost_track


def test_a_lost_batch_is_made_up_for():
    _, lost_track = closed_loop(GPIO, 1_000_000, lost={1})
    assert lost_track


def test_overflows_while_sounding_mix_no_patterns():
    # Each sounding that they spoil doubles the lead, so the first sound one may come late.
    closed_loop(GPIO, 2_000_000, overflows=dict.fromkeys(range(40_000, 240_000, 1500), 777))


def test_a_device_that_cannot_time_commands():
    radio, _ = closed_loop(PORTS, adapter={"timed": False}, timed=False)
    assert radio.deepest == 0


def test_without_rx_time_samples_pass_and_nothing_is_switched():
    top, switch = gr.top_block(), sb.usrp_switch(PORTS)
    sinks = [blocks.vector_sink_c() for _ in PORTS]
    feed(top, STREAMS[:4, :5000], switch)
    for port, sink in enumerate(sinks):
        top.connect((switch, port), sink)
    commands = Inbox(top, switch, "command")
    post(switch, "switch", {"patterns": [0, 3, 6, 9]})
    post(switch, "switch", pmt.intern("nonsense"))
    run(top)
    np.testing.assert_array_equal([sink.data() for sink in sinks], STREAMS[:4, :5000])
    assert len(commands) == 0


@pytest.mark.parametrize(
    "table, options, complaint",
    [
        (7, {}, "one dict for each receiver"),
        ([{}], {}, "one dict for each receiver"),
        ([{0: 1, 1: 1}], {}, "same entry"),
        ([{0: 0, 1: 3}, {2: 0, 3: 2}], {}, "bits 0x2"),
        ([{0: 0, 1: "RX2"}], {}, "port names"),
        (PORTS, {"max_outstanding": 3}, "max_outstanding.*at least 4"),
        (GPIO, {"lead_s": 0.01}, "longer than latency_s"),
        (GPIO, {"bank": ""}, "bank"),
    ],
)
def test_bad_arguments_are_named(table, options, complaint):
    with pytest.raises(ValueError, match=complaint):
        sb.usrp_switch(table, **options)
