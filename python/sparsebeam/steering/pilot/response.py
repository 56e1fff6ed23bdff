"""The sender's signature as a short impulse response, and the filters that recover its signal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import cholesky, lapack, solve_toeplitz

from ...maths.fir import Signal, impulse_response, response
from ...maths.mvdr import inner, output_power
from ...maths.types import ComplexArray, FloatArray
from ...subspace.prediction import (
    MOST_UNKNOWNS,
    SpaceTime,
    Whitener,
    bearable_reach,
    lagged_products,
)

_EARLY = 1 / 3  # of the taps come before the path at which the pilot was found
_STILL_ON = 2.0  # the power just before a pilot, over the usual, that shows another packet's end
_SAME_SENDER = 0.5  # the squared cosine between two responses
_LONGEST_AVERAGE = 16  # pilots


@dataclass(frozen=True, eq=False)
class Response:
    values: ComplexArray  # (bands, M)
    error: float  # the power of its error, for the pilot, over that of one whitened channel
    count: int = 1  # how many pilots it averages


@dataclass(frozen=True, eq=False)
class PilotFit:
    response: Response
    frequency: float  # the carrier offset in radians a sample
    residual: Signal  # (M, n): the samples during the pilot, without it


def tap_count(n_bands: int, pilot_length: int, n_channels: int) -> int:
    """Twice the cyclic prefix of a usual OFDM symbol of n_bands, if the pilot can show so many."""
    return max(min(n_bands // 2, pilot_length // 3, MOST_UNKNOWNS // n_channels), 3)


def beside_pilots(
    pilots: Sequence[tuple[Signal, int, ComplexArray]], n_taps: int, reach: int
) -> SpaceTime | None:
    """The interference during pilots, each (samples, its start in them, the pilot as sent).

    All that any response could make of a pilot is projected out, so none need be known. That
    costs samples, but a fit under a poor whitener leaves some of the signal, and stays poor.
    None if the pilots are too short.
    """
    size, early = len(pilots[0][0]), round(_EARLY * n_taps)
    spare = [len(sent) - 2 * n_taps + 1 for *_, sent in pilots]
    if not (reach := bearable_reach(reach, size, spare, cost=2)):
        return None
    rows, count = [], 0
    for samples, start, sent in pilots:
        if len(sent) < 2 * (n_taps + reach):
            continue
        copies = sliding_window_view(sent, n_taps + reach)
        first = start - early + n_taps - 1
        lagged = sliding_window_view(samples[:, first:], reach + 1, axis=1)[:, : len(copies), ::-1]
        x = lagged.transpose(1, 2, 0).reshape(len(copies), -1)
        basis = np.linalg.qr(copies)[0]
        rows.append(x - basis @ (basis.conj().T @ x))
        count += len(basis) - basis.shape[1]
    x = np.vstack(rows)
    return SpaceTime((x.T @ x.conj() / count).reshape(reach + 1, size, reach + 1, size), count)


def fit_response(
    samples: Signal,
    start: int,
    pilot: ComplexArray,
    frequency: float,
    whitener: Whitener,
    n_taps: int,
    n_bands: int,
) -> PilotFit:
    """Generalised least squares, for the pilot that begins at samples[:, start].

    The whitener is causal, so the unknown payload cannot reach back into the fit.
    """
    size, length, early = len(samples), len(pilot), round(_EARLY * n_taps)
    first = start - early  # where the earliest tap begins to bring the pilot
    lead = min(first, whitener.order + n_taps)
    x = np.pad(samples[:, max(first - lead, 0) : first + length], ((0, 0), (max(-first, 0), 0)))
    white, lead = whitener(x), max(lead, 0)
    before = white[:, whitener.order : lead]
    is_clear = before.size and np.mean(abs(before) ** 2) < _STILL_ON
    skipped = 0 if is_clear else n_taps
    white = white[:, lead + skipped :]

    times, fft_size = np.arange(length) - (length - 1) / 2, fft.next_fast_len(2 * length + lead)
    filters = fft.fft(whitener.taps.transpose(1, 2, 0), fft_size)
    profile = None
    for is_last in (False, True):
        sent = fft.fft(pilot * np.exp(1j * frequency * times), fft_size)
        # What a pilot on each channel alone would leave in each whitened one: (whitened, M, n).
        copies = fft.ifft(filters * sent)[..., :length]
        runs = np.pad(copies, ((0, 0), (0, 0), (n_taps - 1, 0)))[..., skipped:]
        normal = lagged_products(list(runs), n_taps - 1).conj().reshape(n_taps * size, -1)
        padded = fft.fft(np.pad(white, ((0, 0), (skipped, 0))), fft_size)
        sums = fft.ifft(np.einsum("ijf,if->jf", (filters * sent).conj(), padded))[:, :n_taps]
        taps, profile, freedom = _shrunk_solution(normal, sums.T, profile)
        spectrum = fft.fft(taps.T, fft_size) * sent
        if not is_last:
            model = fft.ifft(np.einsum("ijf,jf->if", filters, spectrum))[:, skipped:length]
            frequency += _turn_between(model, white)
    residual = (x[:, lead:] - fft.ifft(spectrum)[:, :length])[:, skipped:]
    if is_clear:
        residual = np.hstack([x[:, :lead], residual])
    error = freedom / (length - skipped)
    return PilotFit(Response(response(taps, n_bands, -early), error), frequency, residual)


def _shrunk_solution(
    normal: ComplexArray, sums: ComplexArray, profile: FloatArray | None
) -> tuple[ComplexArray, FloatArray, float]:
    """The taps (lags, M), the power to expect at each lag, and the degrees of freedom used.

    Most lags hold nothing but noise, so each is shrunk by what the fit finds there. See Tipping,
    "Sparse Bayesian Learning and the Relevance Vector Machine".
    """
    scale = np.tile(normal.diagonal().real[: sums.shape[1]] ** -0.5, len(sums))
    scaled, right = normal * np.outer(scale, scale), sums.ravel() * scale
    if profile is None:
        profile = np.full(len(sums), max(float(np.max(abs(right) ** 2)), 1.0))
    prior = np.repeat(profile, sums.shape[1])
    scaled[np.diag_indices_from(scaled)] += 1 / prior + 1e-10
    root = lapack.ztrtri(cholesky(scaled, check_finite=False))[0]  # of the inverse
    taps = (root @ (right.conj() @ root).conj()).reshape(sums.shape)
    used = (1 - (abs(root) ** 2).sum(axis=1) / prior).clip(1e-6).reshape(sums.shape)
    found = (abs(taps) ** 2).sum(axis=1) / used.sum(axis=1) + 1e-3
    return taps * scale.reshape(sums.shape), found, float(used.sum())


def _turn_between(model: ComplexArray, heard: ComplexArray) -> float:
    """The carrier offset that is left, in radians a sample, by one step of Gauss and Newton."""
    power, times = (abs(model) ** 2).sum(axis=0) + 1e-30, np.arange(model.shape[1])
    centred = times - np.average(times, weights=power)
    step = centred @ (model.conj() * heard).sum(axis=0).imag / (centred**2 @ power)
    return float(np.clip(step, -1 / len(times), 1 / len(times)))


def centred(new: Response, inverses: ComplexArray) -> Response:
    """With its strongest path at lag 0, so that the output keeps that path's timing."""
    n_bands, taps = len(inverses), impulse_response(new.values)
    lag = int(output_power(taps, inverses.mean(axis=0)).argmax()) - n_bands // 2
    return replace(new, values=new.values * response(np.ones((1, 1), complex), n_bands, -lag))


def continued(
    past: Response, new: Response, inverses: ComplexArray, spectrum: FloatArray, reach: int
) -> Response:
    """The new response, with the past one's delay and phase if it is from the same sender.

    Pilots are found now at one path and now at another, which must not move the output. The two
    are averaged if they differ by no more than their errors. spectrum is the pilot's, of mean 1.
    """

    def products(a: ComplexArray, b: ComplexArray) -> ComplexArray:
        return inner(a, (inverses @ b[..., None])[..., 0]) * spectrum

    n_bands, lags = len(spectrum), np.arange(-reach, reach + 1)
    overlaps = impulse_response(products(past.values, new.values))[n_bands // 2 + lags]
    best = abs(overlaps).argmax()
    old_power, new_power = (products(each.values, each.values).real.mean() for each in (past, new))
    if not abs(overlaps[best]) ** 2 > _SAME_SENDER * old_power * new_power:
        return new
    turn = response(np.exp(-1j * np.angle(overlaps[[best]])), n_bands, -lags[best])
    values = new.values * turn[:, None]
    if old_power + new_power - 2 * abs(overlaps[best]) > 3 * (past.error + new.error):
        return replace(new, values=values)
    count = min(past.count + 1, _LONGEST_AVERAGE)
    return Response(past.values + (values - past.values) / count, new.error / count, count)


def equalised(matched: ComplexArray, values: ComplexArray, reach: int) -> ComplexArray:
    """The Wiener weights (bands, M), from matched = R⁻¹h and the response h.

    They give the sent signal back, so the output fits any cyclic prefix. Their gain is one short
    filter for all antennas, of lags up to reach, and so cannot spoil a null.
    """
    sinr, middle = inner(matched, values).real, len(values) // 2
    column = impulse_response(sinr * (sinr + 1) + 1e-6 * np.mean(sinr**2) + 1e-30 + 0j)
    column = column[middle : middle + 2 * reach + 1]
    right = impulse_response(sinr + 0j)[middle - reach : middle + reach + 1]
    gains = response(solve_toeplitz((column, column.conj()), right), len(values), -reach)
    return matched * gains.real[:, None]
