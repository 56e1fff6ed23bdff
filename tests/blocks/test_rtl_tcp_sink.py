"""The rtl_tcp Sink and its clients, on loopback."""

import json
import socket
import struct
import subprocess

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.formats import rtl_tcp

from support.flowgraphs import TIMEOUT_S, Inbox, feed, run, running, wait_until
from support.taps import Tap
from support.transmitters import decoder, nexus_thermometer

RATE = 250e3
TONE = 0.002 * np.exp(2j * np.pi * np.arange(4000) / 40)


def playing(samples=TONE, throttled=True):
    top, sink = gr.top_block(), sb.rtl_tcp_sink(RATE, port=0)
    first = blocks.throttle(gr.sizeof_gr_complex, 4 * RATE) if throttled else sink
    feed(top, [samples], first, repeat=True)
    if throttled:
        top.connect(first, sink)
    return top, sink


def connect(sink):
    return socket.create_connection(("127.0.0.1", sink.port), TIMEOUT_S)


def receive(client, n_bytes):
    content = b""
    while len(content) < n_bytes and (part := client.recv(n_bytes - len(content))):
        content += part
    return content


def tone_snr_db(content):
    samples = (np.frombuffer(content, np.uint8).reshape(-1, 2) - 127.5) @ [1, 1j]
    tone = abs(np.mean(samples * np.exp(-2j * np.pi * np.arange(len(samples)) / 40))) ** 2
    return 10 * np.log10(tone / (np.mean(abs(samples) ** 2) - tone))


def test_a_faint_tone_reaches_two_clients_in_turn():
    top, sink = playing()
    with running(top):
        for client in [connect(sink), connect(sink)]:  # the second waits for the first
            with client:
                assert struct.unpack(">4sII", receive(client, 12)) == (b"RTL0", 5, 29)
                assert tone_snr_db(receive(client, 100_000)) > 40


def test_tuning_and_gain_are_published_and_the_rest_ignored(capfd):
    top, sink = playing()
    inbox = Inbox(top, sink, "command")
    commands = [
        (2, 250_000),
        (3, 1),
        (0x7F, 9),
        (4, 2**32 - 15),
        (13, 28),
        (13, 29),
        (2, 2_048_000),
    ]
    content = b"".join(struct.pack(">BI", *c) for c in [*commands, (1, 2_400_000_000)])
    with running(top), connect(sink) as client:
        client.sendall(content[:-2])
        wait_until(lambda: len(inbox) == 2)
        client.sendall(content[-2:])
        wait_until(lambda: len(inbox) == 3)
    assert [inbox[n] for n in range(3)] == [{"gain": -1.5}, {"gain": 49.6}, {"freq": 2.4e9}]
    said = "".join(capfd.readouterr())
    assert "asks for 2048000" in said and "asks for 250000" not in said


def test_a_client_that_reads_nothing_stalls_neither_the_flowgraph_nor_the_next(monkeypatch, capfd):
    monkeypatch.setattr(rtl_tcp, "_MOST_WAITING_BYTES", 1 << 18)
    monkeypatch.setattr(rtl_tcp, "_PATIENCE_S", 0.2)
    top, sink = playing(throttled=False)
    with running(top), connect(sink):
        wait_until(lambda: "reads too slowly" in "".join(capfd.readouterr()))
        before = sink.n_read
        wait_until(lambda: sink.n_read > before + 10**7)
        with connect(sink) as second:
            assert tone_snr_db(receive(second, 100_012)[12:]) > 40


def test_a_client_that_vanishes_is_replaced():
    top, sink = playing()
    with running(top):
        with connect(sink) as client:
            receive(client, 1001)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        with connect(sink) as client:
            client.shutdown(socket.SHUT_WR)  # as netcat may
            assert tone_snr_db(receive(client, 100_012)[12:]) > 40


def test_a_client_gets_every_sample_across_a_lock_and_then_the_end(monkeypatch):
    monkeypatch.setattr(rtl_tcp, "_PATIENCE_S", TIMEOUT_S)
    top, tap, sink = gr.top_block(), Tap([np.tile(TONE, 8)]), sb.rtl_tcp_sink(RATE, port=0)
    top.connect(tap, sink)
    tap.allow(0)
    with running(top), connect(sink) as client:
        receive(client, 12)
        tap.allow(7001)
        wait_until(lambda: sink.n_read == 7001)
        top.lock()
        top.unlock()
        tap.allow(tap.length)
        content = receive(client, 10**6)
    assert len(content) == 2 * tap.length and tone_snr_db(content) > 40


def test_it_ends_with_no_client_and_runs_again():
    top, sink = gr.top_block(), sb.rtl_tcp_sink(RATE, port=0)
    top.connect(Tap([TONE]), sink)
    for _ in range(2):
        run(top)
        assert sink.n_read == len(TONE)


def test_a_port_in_use_is_named_and_is_free_after_a_stop():
    top, sink = playing()
    with running(top), pytest.raises(OSError, match=f"127.0.0.1, port {sink.port}: .*in use"):
        sb.rtl_tcp_sink(RATE, port=sink.port)
    assert sb.rtl_tcp_sink(RATE, port=sink.port).port == sink.port


@pytest.mark.parametrize("bad", [{"samp_rate": 0}, {"port": 70_000}, {"address": ""}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sb.rtl_tcp_sink(**{"samp_rate": RATE, "port": 0} | bad)


def test_rtl_433_tunes_and_decodes(tmp_path):
    program = decoder("rtl_433")
    keyed = np.pad(nexus_thermometer(217), 50_000)
    noise = np.random.default_rng(0).normal(size=(len(keyed), 2)) @ [0.03, 0.03j]
    top, sink = playing(1e-4 * (keyed * np.exp(0.5j * np.arange(len(keyed))) + noise))
    inbox = Inbox(top, sink, "command")
    options = f"-c 0 -d rtl_tcp:127.0.0.1:{sink.port} -f 433.9M -s 250k -g 20 -R 19 -F json -E quit"
    with running(top):
        done = subprocess.run(
            [program, *options.split()], cwd=tmp_path, capture_output=True, timeout=TIMEOUT_S
        )
        wait_until(lambda: {"freq": 433.9e6} in (heard := list(inbox)) and {"gain": 20} in heard)
    assert json.loads(done.stdout.splitlines()[0])["temperature_C"] == pytest.approx(21.7)
