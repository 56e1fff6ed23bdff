import numpy as np
import pytest
from gnuradio import sparsebeam as sb

from support.oracles import ideal_sinr_db

ARRAY = sb.ula(12)
SCENE = sb.Scene.of(ARRAY, 0, 0, [-10, 10])
R, A = SCENE.covariance, SCENE.wanted


def covariance_of(streams):
    return streams @ streams.conj().T / streams.shape[1]


def streams(n_samples, seed=0):
    return SCENE.draw(n_samples, np.random.default_rng(seed))[0]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"R": R[:, :5]}, "R must be square"),
        ({"R": R[0]}, "R must be square"),
        ({"R": "text"}, "R must hold numbers"),
        ({"R": np.triu(R)}, "Hermitian"),
        ({"R": R * np.nan}, "finite"),
        ({"R": 0 * R}, "R is zero"),
        ({"R": -R}, "semidefinite"),
        ({"R": R - 50 * np.eye(12)}, "semidefinite"),
        ({"R": np.stack([R, R])}, "holds 2 matrices"),
        ({"R": np.broadcast_to(0j, (10**6, 10**6))}, "to 512"),
        ({"R": np.diag([1, 1, 1] + [0] * 9)}, "too few live channels"),
        ({"R": np.diag([0] + [1] * 11), "include": [0]}, "include names a dead"),
        ({"a": A[:5]}, r"steering vector a must have shape \(12,\)"),
        ({"a": 0 * A}, "must not be zero"),
        ({"a": np.eye(12)[0], "exclude": [0]}, "zero on every usable"),
        *(({"n_active": n}, "n_active must be .* 1 to 12") for n in (0, 13, 2.5, "4", None, True)),
        ({"method": "best"}, "method must be one of admm, exact"),
        ({"a": 1e-200 * A}, "so small"),
        ({"refine": "no"}, "refine"),
        ({"mismatch": 1}, "mismatch"),
        ({"loading": -1}, "loading"),
        ({"a": np.nan * A}, "steering vector a must be finite"),
        ({"R": R + np.diag([np.inf] + [0] * 11)}, "R must be finite"),
        *(({"signal_power": p}, "signal_power") for p in (-1, [1, 2], "0", np.nan)),
        *(({"previous": p}, "previous") for p in ([0, 1, 2, 12], [True], np.array([0.5]))),
        ({"include": [12]}, "include"),
        ({"include": range(5)}, "more than n_active"),
        ({"include": [1], "exclude": [1]}, "both"),
        ({"exclude": range(9)}, "only 3 antennas"),
        ({"groups": [[0], [1]]}, "groups must be n_active = 4"),
        ({"groups": [[0], [1], [2], [2, 3]]}, "overlap"),
        ({"groups": [[0], [1], [2], [3]], "exclude": [3]}, "a group with no antenna"),
        ({"nulls": ARRAY.steering([20, 30, 40, 50])}, "5 constraints"),
        ({"nulls": ARRAY.steering([20, 180])}, "null 1 lies on a wanted direction"),
        ({"nulls": np.ones(5)}, "nulls must be"),
    ],
)
def test_the_error_names_the_cause(bad, cause):
    with pytest.raises(ValueError, match=cause):
        sb.select(**{"R": R, "a": A, "n_active": 4} | bad)


def test_the_callers_arrays_are_left_alone():
    covariance, steering = R.copy(), ARRAY.steering(1)
    sb.select(covariance, steering, 4, mismatch=0.1, loading=0.1)
    assert np.array_equal(covariance, R) and np.array_equal(steering, ARRAY.steering(1))


def test_a_sound_matrix_is_not_called_regularised():
    found = sb.select(sb.Scene.of(ARRAY, 0, 0, [-10, 10], 70).covariance, A, 4)
    assert not found.regularised and "regularised" not in found.status


@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_fewer_snapshots_than_antennas_still_null_the_interferers(precision):
    sinrs = []
    for seed in range(20):
        found = sb.select(covariance_of(streams(8, seed).astype(precision)), A, 4)
        assert found.regularised and "regularised" in found.status
        sinrs.append(SCENE.sinr_db(found.weights))
    assert np.mean(sinrs) > -3  # one antenna gives -23 dB


def test_a_duplicated_channel_does_not_cancel_everything():
    x = streams(2000)
    x[7] = x[2]
    found = sb.select(covariance_of(x), ARRAY.steering(3), 4)
    assert "regularised" in found.status and 7 not in found.indices and found.power > 0.1


@pytest.mark.parametrize("method", ["admm", "exact", "greedy"])
@pytest.mark.parametrize("residue", [0, 1e-5])
def test_a_dead_channel_is_never_chosen(method, residue):
    x = streams(4000).astype(complex)
    x[4] *= residue
    found = sb.select(covariance_of(x), A, 4, method)
    assert 4 not in found.indices and found.dead.tolist() == [4] and "dead" in found.status
    assert SCENE.sinr_db(found.weights) > ideal_sinr_db(SCENE, 4, lambda s: 4 not in s) - 0.5


@pytest.mark.parametrize("down_db", [30, 40, 50])
def test_choosing_a_channel_that_is_far_down_is_warned_of(down_db):
    x = streams(4000).astype(complex)
    x[4] *= 10 ** (-down_db / 20)
    found = sb.select(covariance_of(x), A, 4, exclude=[0])
    assert 4 in found.indices and "weak channels chosen: [4]" in found.status
    assert "weak" not in sb.select(covariance_of(x), A, 4, exclude=[4]).status
