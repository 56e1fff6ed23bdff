"""SigMF's headers, gaps, hashes and spatial extension."""

import json

import numpy as np
import pytest
import sigmf
from gnuradio.sparsebeam import Array, open_recording
from gnuradio.sparsebeam.formats.notices import FileWarning

from support.recordings import assert_holds, encode, exact_samples, save_sigmf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = exact_samples(3, 300)
POINTS = [{"point": [0, 0.3, 0]}, {"point": [0.5, 0, 0]}, {"point": [0, 0, 0.1]}]
POSITIONS = [[-0.3, 0, 0], [0, 0.5, 0], [0, 0, 0.1]]


def captures(*fields):
    return [{"core:sample_start": 100 * n, **extra} for n, extra in enumerate(fields)]


def collect(folder, names, **fields):
    collection = sigmf.SigMFCollection([f"{name}.sigmf-meta" for name in names], base_path=folder)
    document = json.loads(collection.dumps())
    document["collection"] |= fields
    (path := folder / "all.sigmf-collection").write_text(json.dumps(document))
    return path


def test_headers_before_any_capture(tmp_path):
    a, b, c = (encode(part) for part in np.split(SAMPLES, 3, axis=1))
    (tmp_path / "rec.iq").write_bytes(b"head" + a + b + b"another" + c + b"end")
    fields = {"core:dataset": "rec.iq", "core:trailing_bytes": 3, "core:sha512": None}
    listed = captures({"core:header_bytes": 4}, {}, {"core:header_bytes": 7})
    path = save_sigmf(tmp_path / "rec", 0 * SAMPLES, "cf32_le", fields, listed)
    assert_holds(open_recording(path), SAMPLES)


@pytest.mark.parametrize(
    ("indices", "gaps"),
    [((50, 150, 250), []), ((0, 100, 900), [200]), ((None, 700, None), [100])],
)
def test_only_a_jump_in_the_global_index_is_a_gap(tmp_path, indices, gaps):
    listed = captures(*({"core:global_index": index} for index in indices))
    recording = open_recording(save_sigmf(tmp_path / "rec", SAMPLES, captures=listed))
    assert recording.gaps == gaps
    assert recording.excerpt(50, 300).gaps == [gap - 50 for gap in gaps]


def test_channels_that_lost_different_samples_are_refused(tmp_path):
    for n, index in enumerate((100, 130)):
        listed = captures({"core:global_index": 0}, {"core:global_index": index})
        save_sigmf(tmp_path / f"ch{n}", SAMPLES[n], captures=listed)
    with pytest.raises(ValueError, match="30 samples out of step from sample 100"):
        open_recording(tmp_path)


def test_a_collection_notices_other_metadata(tmp_path):
    for n, channel in enumerate(SAMPLES):
        save_sigmf(tmp_path / f"ch{n}", channel)
    path = collect(tmp_path, ["ch0", "ch1", "ch2"])
    save_sigmf(tmp_path / "ch1", SAMPLES[1], fields={"core:description": "edited"})
    with pytest.raises(ValueError, match=r"ch1.*hash"):
        open_recording(path)
    assert_holds(open_recording(path, verify=False), SAMPLES)


def test_channel_index_orders_the_channels_and_picks_their_points(tmp_path):
    for n, name in enumerate(("south", "east", "mast")):
        save_sigmf(tmp_path / name, SAMPLES[n], fields={"spatial:channel_index": n})
    assert_holds(open_recording(tmp_path), SAMPLES)
    path = collect(tmp_path, ["mast", "south"], **{"spatial:element_geometry": POINTS})
    assert_holds(recording := open_recording(path), SAMPLES[[0, 2]])
    np.testing.assert_array_equal(recording.positions_m, POSITIONS[::2])


def test_a_captures_geometry_comes_before_the_collections(tmp_path):
    for n, geometry in enumerate(([POINTS[0]], POINTS, None)):
        listed = captures({"spatial:element_geometry": geometry})
        save_sigmf(tmp_path / f"ch{n}", SAMPLES[n], "cf32_le", {"spatial:channel_index": n}, listed)
    shared = [{"unknown": True}, {"point": [9, 9, 9]}, POINTS[2]]
    path = collect(tmp_path, ["ch0", "ch1", "ch2"], **{"spatial:element_geometry": shared})
    np.testing.assert_array_equal(open_recording(path).positions_m, POSITIONS)


@pytest.mark.parametrize("geometry", [POINTS[:2], [{"point": [0, 1]}] * 3, "line"])
def test_a_faulty_geometry_costs_only_the_positions(tmp_path, geometry):
    listed = captures({"spatial:element_geometry": geometry})
    with pytest.warns(FileWarning, match="element_geometry"):
        recording = open_recording(save_sigmf(tmp_path / "rec", SAMPLES, captures=listed))
    assert recording.positions_m is None


def test_azimuth_is_clockwise_from_the_boresight(tmp_path):
    listed = captures({"spatial:element_geometry": POINTS})
    recording = open_recording(save_sigmf(tmp_path / "rec", SAMPLES, captures=listed))
    az, el = np.radians([25, 10])
    toward = [np.cos(az) * np.cos(el), -np.sin(az) * np.cos(el), np.sin(el)]  # in SigMF's axes
    expected = np.exp(2j * np.pi * np.array([p["point"] for p in POINTS]) @ toward)
    np.testing.assert_allclose(Array(recording.positions_m, None).steering(25, 10), expected)


def test_each_captures_phase_offset_is_taken_out(tmp_path):
    degrees = np.array([[0, 0, 0], [75, -10, 0], [-40, 170, 20]])
    turned = SAMPLES * np.exp(1j * np.radians(np.repeat(degrees, 100, axis=1)))
    for n, row in enumerate(degrees.tolist()):
        listed = captures(*({"spatial:phase_offset": angle} if angle else {} for angle in row))
        save_sigmf(tmp_path / f"ch{n}", turned[n], captures=listed)
    np.testing.assert_allclose(open_recording(tmp_path).read(), SAMPLES, atol=1e-6)
    with pytest.warns(FileWarning, match="phase_offset"):
        np.testing.assert_allclose(
            open_recording(tmp_path, align_phases=False).read(), turned, 1e-6
        )


def test_a_calibration_capture_is_set_aside(tmp_path):
    listed = captures({}, {"spatial:calibration": {"caltype": "xcorr"}}, {})
    with pytest.warns(FileWarning, match="left out 100 samples"):
        recording = open_recording(save_sigmf(tmp_path / "rec", SAMPLES, captures=listed))
    assert_holds(recording, np.delete(SAMPLES, np.s_[100:200], axis=1))
    assert [(c.start, c.global_index) for c in recording.captures] == [(0, 0), (100, 200)]
    np.testing.assert_array_equal(next(recording.reference.reader.chunks(999)), SAMPLES[:, 100:200])


def test_delays_are_taken_out_whatever_the_chunks(tmp_path):
    recording = open_recording(save_sigmf(tmp_path / "rec", SAMPLES)).without_delays([-1, 99, 4])
    assert_holds(recording, np.array([SAMPLES[0, :200], SAMPLES[1, 100:], SAMPLES[2, 5:205]]))
