"""process --tune and --align, and the receiver faults that it names, from a file and a pipe."""

from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.sparsebeam.cli.main import main

from support.pipes import named_pipe
from support.receivers import band, db, heard, noise, received, tone
from support.recordings import encode

N = 1 << 16


@pytest.fixture(params=["file", "pipe"])
def process(request, tmp_path, monkeypatch):
    def run(samples, options):
        words = ["process", "in", "--interleaved", str(len(samples)), *options.split(), "-o", "out"]
        if request.param == "pipe":
            with named_pipe("in", encode(samples)):
                assert main(words) == 0
        else:
            Path("in").write_bytes(encode(samples))
            assert main(words) == 0
        written = sigmf.fromfile("out")
        written.validate()
        return written.read_samples(), written

    monkeypatch.chdir(tmp_path)
    return run


def jammed(n_channels, length=N):
    rng = np.random.default_rng(0)
    return heard(rng, n_channels, 32 * band(rng, length, width=0.8))


def test_a_tuned_beam_has_the_channels_rate_and_frequency(process):
    rng = np.random.default_rng(1)
    wanted = np.outer([1, 1], tone(N + 7, 0.201))
    others = np.outer([1, -1], 30 * noise(rng, N + 7)) + np.outer([1, 1], 30 * tone(N + 7, 0.1))
    options = "--samp-rate 1M -f 100M --tune 200k --bandwidth 20k --ula 0.5 --az 0"
    beam, written = process(wanted + others + noise(rng, 2, N + 7), options)
    decimation = round(1e6 / written.get_global_field("core:sample_rate"))
    assert decimation > 20 and len(beam) == -(-(N + 7) // decimation)
    assert written.get_captures()[0]["core:frequency"] == 100.2e6
    assert db((beam - tone(N + 7, 0.001)[::decimation])[20:-20]) < -15  # -20 at best


def test_align_restores_the_null_that_its_warning_promised(process, capsys):
    samples = received(jammed(3, N + 4096), [0, 1500.3, -310.6], N)
    beam, written = process(samples, "--power-inversion")
    assert db(beam) > 25 and "--align" in capsys.readouterr().err
    assert "out of step" in written.get_global_field("sparsebeam:receiver_faults")[0]
    beam, written = process(samples, "--power-inversion --align")
    said = capsys.readouterr().err
    assert len(beam) > N - 2000 and db(beam) < 3  # 1.8 at best
    assert "Channel 1 is 1500.3" in said and "out of step" not in said


def test_clipping_is_named_once_though_the_tuner_hides_it(process, capsys):
    samples = jammed(2).view(np.float32).clip(-30, 30).view(np.complex64)
    for tuning in ("", "--samp-rate 1M --bandwidth 100k"):
        process(samples, f"--power-inversion {tuning}")
        assert capsys.readouterr().err.count("There is clipping") == 1


def test_no_gain_is_claimed_through_a_receiver_fault(process, capsys):
    _, written = process(received(jammed(2), [0, 200], N), "--ula 0.5 --az 0")
    assert written.get_global_field("sparsebeam:sinr_state") == ["unknown"]
    printed = capsys.readouterr().out
    assert "a receiver fault spoils the estimate (out of step)" in printed and "gain" not in printed


def test_sound_receivers_are_not_blamed(process):
    _, written = process(jammed(3), "--power-inversion")
    assert written.get_global_field("sparsebeam:receiver_faults") is None
