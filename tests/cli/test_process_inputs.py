"""process with each way of naming the wanted signal, and with what a recording says of itself."""

from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.batch.history import Choice, History
from gnuradio.sparsebeam.cli.main import main
from gnuradio.sparsebeam.cli.process_report import print_warnings
from matplotlib.image import imread

from support.recordings import save_sigmf

NO_PLACE = {"spatial:element_geometry": [{"unknown": True}]}  # a beam's
N = 8192
RESPONSE = np.exp(1j * np.radians([0, 75, -40, 160]))[:, None]
GEOMETRY = [{"point": [0, n * 299_792_458 / 2e9, 0]} for n in range(4)]


def steering(az_deg):
    return np.exp(-1j * np.pi * np.arange(4) * np.sin(np.radians(az_deg)))[:, None]


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


WANTED, JAMMED = gaussian(1, N), steering(-35) * 32 * gaussian(2, N) + gaussian(3, 4, N)
SCENE = steering(10) * 2 * WANTED + JAMMED  # three antennas can reach an SINR of 10.7 dB


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def process(options):
    assert main(["process", *options.split(), "-L", "3", "-o", "beam"]) == 0
    written = sigmf.fromfile("beam.sigmf-meta")
    written.validate()
    return written.read_samples().T, written


def sinr_db(beam, signal=WANTED):
    fitted = np.vdot(signal, beam) / np.vdot(signal, signal) * signal
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(beam - fitted))


def test_a_measured_vector_needs_no_array():
    np.save("rec.npy", RESPONSE * SCENE)
    np.savetxt("a.txt", RESPONSE * steering(10))
    beam, written = process("rec.npy --steering a.txt")
    assert sinr_db(beam) > 10
    assert written.get_global_field("sparsebeam:az_deg") is None


@pytest.mark.parametrize("option", ["", "--n-bands 16"])
def test_power_inversion_needs_no_array(option):
    np.save("rec.npy", RESPONSE * JAMMED)
    beam, written = process(f"rec.npy --power-inversion --reference 2 {option}")
    assert np.mean(abs(beam[100:-100]) ** 2) < 1.7  # 1.5 at best, of 1025
    assert 2 in written.get_global_field("sparsebeam:antennas")


def test_a_pilot_needs_no_array(capsys):
    pilot, sent = WANTED[:128], np.roll(WANTED, 1000) * (np.arange(N) >= 1000)
    np.save("rec.npy", RESPONSE * (steering(10) * 2 * sent + JAMMED))
    pilot.astype("c8").tofile("pilot.cf32")
    beam, written = process("rec.npy --pilot pilot.cf32")
    assert sinr_db(beam[1000:], sent[1000:]) > 9.5
    assert "pilots    1 found" in capsys.readouterr().out
    marked = [n["core:sample_start"] for n in written.get_annotations() if "core:label" in n]
    assert marked == [1000]
    np.save("other.npy", gaussian(9, 128))
    assert main(["process", "rec.npy", "--pilot", "other.npy", "-L", "3", "-o", "none"]) == 1
    assert "pilot is nowhere" in capsys.readouterr().err


def test_a_calibrations_delays_are_removed():
    delays = (3, 0, 7, 1)
    np.save("rec.npy", [np.roll(x, d) for x, d in zip(RESPONSE * SCENE, delays, strict=True)])
    sb.write_calibration("cal.json", sb.Calibration(RESPONSE[:, 0], delays=delays))
    beam, written = process("rec.npy --ula 0.5 --az 10 -c cal.json")
    assert sinr_db(beam) > 10
    assert sum(note["core:sample_count"] for note in written.get_annotations()) == N
    np.save("aligned.npy", RESPONSE * SCENE)
    assert sinr_db(process("aligned.npy --ula 0.5 --az 10 -c cal.json --no-delays")[0]) > 10


def test_the_advice_on_one_raw_file_leads_to_the_beam(capsys):
    SCENE.astype("c8").tofile("uhd.bin")
    assert main(["process", "uhd.bin", "--ula", "0.5", "-L", "3", "--az", "10", "-o", "beam"]) == 1
    assert "--planar M" in capsys.readouterr().err
    assert sinr_db(process("uhd.bin --planar 4 --ula 0.5 --az 10")[0]) > 10


def test_spatial_metadata_stands_for_the_array_and_the_calibration():
    for n, channel in enumerate(RESPONSE * SCENE):
        capture = {
            "core:sample_start": 0,
            "core:frequency": 1e9,
            "spatial:phase_offset": np.angle(RESPONSE[n, 0], deg=True),
            "spatial:element_geometry": GEOMETRY,
            "spatial:aperture_azimuth": 270,
        }
        fields = {"spatial:channel_index": n}
        save_sigmf(Path(f"rx{9 - n}"), channel, fields=fields, captures=[capture])
    beams, written = process("rx* --az -35,10")
    assert sinr_db(beams[1]) > 10
    assert written.get_captures()[0]["spatial:aperture_azimuth"] == 270
    bearings = {n["core:label"]: n["spatial:signal_bearing"] for n in written.get_annotations()}
    assert bearings["beam 1"] == {"azimuth": 10, "elevation": 0}
    np.save("cal.npy", RESPONSE)  # the same phases, which must not be taken out twice
    assert sinr_db(process("rx* --az 10 -c cal.npy")[0]) > 10


@pytest.mark.parametrize(
    ("place", "arrival"),
    [
        ({}, np.ones((4, 1))),
        ({"bearing": {"azimuth": 50}}, steering(50)),
        ({"cal_geometry": {"point": [0, -3, 0]}}, steering(90)),
    ],
    ids=["splitter", "far", "near"],
)
def test_a_calibration_capture_calibrates_the_rest(place, arrival):
    reference = arrival * 30 * gaussian(4, 2000) + gaussian(5, 4, 2000)
    first = {"core:frequency": 1e9, "spatial:element_geometry": GEOMETRY}
    captures = [
        {"core:sample_start": 0, "spatial:calibration": {"caltype": "xcorr", **place}, **first},
        {"core:sample_start": 2000},
    ]
    save_sigmf(Path("rec"), RESPONSE * np.hstack([reference, SCENE]), captures=captures)
    beam, written = process("rec --az 10")
    assert sinr_db(beam) > 10
    assert written.get_captures()[0]["core:global_index"] == 2000


def test_no_window_spans_a_gap_and_the_output_keeps_it():
    """Two antennas null one jammer at a time, and it is elsewhere after the gap."""
    jammer = np.where(np.arange(N) < 3000, steering(-35), steering(60)) * 32 * gaussian(2, N)
    samples = steering(10) * 2 * WANTED + jammer + gaussian(3, 4, N)
    captures = [
        {"core:sample_start": 0, "core:global_index": 500},
        {"core:sample_start": 3000, "core:global_index": 90_000},
    ]
    save_sigmf(Path("rec"), samples, captures=captures)
    assert main(["process", "rec", "--ula", "0.5", "-L", "2", "--az", "10", "-o", "beam"]) == 0
    written = sigmf.fromfile("beam")
    assert sinr_db(written.read_samples()) > 8
    assert written.get_captures() == [capture | NO_PLACE for capture in captures]


def test_the_spectrum_shows_the_jammer_before_and_not_after():
    np.save("rec.npy", SCENE)
    process("rec.npy --ula 0.5 --az 10 --samp-rate 2.4M -f 915MHz --spectrum s.png")
    red, _, blue = imread("s.png")[120:400, 150:800, :3].T
    is_before, is_after = (abs(red - 0.4) < 0.03) & (abs(blue - 0.4) < 0.03), blue - red > 0.4
    assert np.median(np.nonzero(is_before)[1]) + 50 < np.median(np.nonzero(is_after)[1])


def test_the_verdict_is_printed_and_saved(capsys):
    np.save("rec.npy", SCENE)
    beam, written = process("rec.npy --ula 0.5 --az 10")
    (estimate,) = written.get_global_field("sparsebeam:sinr_db")
    assert estimate == pytest.approx(sinr_db(beam), abs=2)
    printed = capsys.readouterr()
    assert f"SINR      {estimate} dB" in printed.out and "warning" not in printed.err

    more = sum(steering(az) * 32 * gaussian(az + 90, N) for az in (-70, 45))
    np.save("rec.npy", np.hstack([SCENE + more, SCENE, SCENE, SCENE]))
    assert (
        main(["process", "rec.npy", "--ula", "0.5", "--az", "10", "-L", "2", "-q", "-o", "beam"])
        == 0
    )
    outnumbered = [line for line in capsys.readouterr().err.split("\n") if "interferers" in line]
    assert len(outnumbered) == 1 and "in 25% of the windows" in outnumbered[0]


def test_no_sinr_is_claimed_for_a_signal_that_does_not_show(capsys):
    np.save("rec.npy", JAMMED)
    process("rec.npy --ula 0.5 --az 10")
    assert "SINR      unknown: in most windows no signal shows" in capsys.readouterr().out
    np.save("R.npy", 1000 * steering(-35) @ steering(-35).conj().T + np.eye(4))
    assert main(["select", "R.npy", "--ula", "0.5", "--az", "10", "-L", "3"]) == 0
    assert "SINR too low to measure" in capsys.readouterr().out


def test_warnings_are_summed_up_by_kind(capsys):
    history = History(2)
    for window in range(200):
        warnings = (f"channel 1 drifts {window / 7:.1f}° a second",) * (window % 4 == 0)
        warnings += ("channel 0 drifts 3.0° a second",) * (window == 5)
        history.add(Choice(100 * window, (0,), "held", True, warnings, sinr_db=(window / 10,)))
    history.advance(20_000)
    print_warnings(history)
    assert capsys.readouterr().err.splitlines() == [
        "sparsebeam: warning: in 25% of the windows: channel 1 drifts 0.0° a second",
        "sparsebeam: warning: in under 1% of the windows: channel 0 drifts 3.0° a second",
    ]
    assert (history.level("sinr_db", 0), history.level("sinr_db", 0, 0.05)) == (9.9, 0.9)


@pytest.mark.parametrize(
    ("array", "size"),
    [("--ula 16", "large"), ("-p m.txt -f 915G", "large"), ("-p m.txt -f 9.15M", "small")],
)
def test_an_implausible_array_is_warned_of(capsys, array, size):
    np.save("rec.npy", SCENE[:, :500])
    np.savetxt("m.txt", 0.16 * np.arange(4))
    process("rec.npy --az 10 -p m.txt -f 915M")
    assert "implausibly" not in capsys.readouterr().err
    process(f"rec.npy --az 10 {array}")
    assert f"implausibly {size}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--ula 0.5", "sparsebeam scan"),
        ("--az 10", "needs the array"),
        ("--az 10 --ula 0.5 --power-inversion", "give one of them"),
        ("--power-inversion --track", "--track needs --az"),
        ("--power-inversion --null-az 5", "needs the array"),
        ("--az 10 --ula 0.5 --reference 1", "--reference needs"),
        ("--az 10 --ula 0.5 --spectrum s.bmp", "must end in"),
        ("--az 10 --ula 0.5 --jobs 0", "--jobs"),
        ("--az 10 --ula 0.5 --scheduler=", "needs an address"),
        ("--az 10 --ula 0.5 --scheduler tpc://127.0.0.1:1", "unknown address scheme"),
        ("--pilot rec.npy --null-az 5", "does not go with"),
    ],
)
def test_a_mistake_gets_one_line_and_no_output(capsys, options, message):
    np.save("rec.npy", SCENE[:, :500])
    assert main(f"process rec.npy -L 3 -o beam {options}".split()) == 1
    assert message in (printed := capsys.readouterr().err) and printed.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["rec.npy"]
