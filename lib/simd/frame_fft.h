// The Fourier transform of one frame, in order, by Bailey's four steps ("FFTs in External or
// Hierarchical Memory"). The frame is a matrix with one vector a row, so it stays in the nearest
// cache, and lanes meet only in one transpose.
#pragma once

#include "lane_fft.h"

namespace gr::sparsebeam::simd {
namespace {

constexpr int bit_reversed(int index, int size) {
    int reversed = 0;
    for (int bit = 1; bit < size; bit *= 2, index /= 2) reversed = 2 * reversed + index % 2;
    return reversed;
}

template <int size>
[[gnu::always_inline]] inline void transform_small(Lanes* x, const float* twiddles, int stride) {
    if constexpr (size == 2) {
        const Lanes a = x[0], b = x[1];
        x[0] = a + b, x[1] = a - b;
    } else if constexpr (size == 4) {
        const Lanes even = x[0] + x[2], odd = x[1] + x[3];
        const Lanes near = x[0] - x[2], far = times_j(x[1] - x[3]);
        x[0] = even + odd, x[1] = even - odd, x[2] = near - far, x[3] = near + far;
    } else {
        split(x, size / 4, twiddles, stride);
        for (int part = 0; part < size; part += size / 4)
            transform_small<size / 4>(x + part, twiddles, 4 * stride);
    }
}

// Down each lane of 8 rows or more. It leaves them bit-reversed.
void transform_columns(Lanes* x, int size, const float* twiddles, int stride) {
    if (size == 8) return transform_small<8>(x, twiddles, stride);
    if (size == 16) return transform_small<16>(x, twiddles, stride);
    split(x, size / 4, twiddles, stride);
    for (int part = 0; part < size; part += size / 4)
        transform_columns(x + part, size / 4, twiddles, 4 * stride);
}

[[gnu::always_inline]] inline void transpose(Floats (&square)[float_lanes]) {
#pragma GCC unroll 4
    for (int round = 1; round < float_lanes; round *= 2) {
        Floats next[float_lanes];
#pragma GCC unroll 8
        for (int row = 0; row < float_lanes / 2; ++row) {
            next[2 * row] = zipped<0>(square[row], square[row + float_lanes / 2]);
            next[2 * row + 1] = zipped<1>(square[row], square[row + float_lanes / 2]);
        }
#pragma GCC unroll 16
        for (int row = 0; row < float_lanes; ++row) square[row] = next[row];
    }
}

void prepare_frame_fft(const FrameFft& fft) {
    const int rows = fft.size / float_lanes;
    Lanes* turns = static_cast<Lanes*>(fft.turns);
    for (int row = 0; row < rows; ++row) {
        fft.row_of[row] = bit_reversed(row, rows);
        for (int lane = 0; lane < float_lanes; ++lane) {
            const Pair<float> turn = at(fft.twiddles, row * lane);
            turns[row].re[lane] = turn.re, turns[row].im[lane] = turn.im;
        }
    }
}

// With I and Q swapped on the way in and out, the forward transform is the inverse.
template <bool inverse>
void transform_frame(const FrameFft& fft, float* frame) {
    const int rows = fft.size / float_lanes;
    Lanes* x = static_cast<Lanes*>(fft.scratch);
    for (int row = 0; row < rows; ++row) {
        const float* from = frame + 2 * row * float_lanes;
        const Floats low = load(from), high = load(from + float_lanes);
        x[row] = {unzipped<inverse>(low, high), unzipped<!inverse>(low, high)};
    }
    transform_columns(x, rows, fft.twiddles, float_lanes);

    const Lanes* turns = static_cast<const Lanes*>(fft.turns);
    for (int first = 0; first < rows; first += float_lanes) {
        Floats re[float_lanes], im[float_lanes];
        for (int row = 0; row < float_lanes; ++row) {
            const Lanes turned = x[fft.row_of[first + row]] * turns[first + row];
            re[row] = turned.re, im[row] = turned.im;
        }
        transpose(re);
        transpose(im);
        Lanes square[float_lanes];
        for (int row = 0; row < float_lanes; ++row) square[row] = {re[row], im[row]};
        transform_small<float_lanes>(square, fft.twiddles, rows);
#pragma GCC unroll 16
        for (int row = 0; row < float_lanes; ++row) {
            const Lanes& y = square[bit_reversed(row, float_lanes)];
            const Floats i = inverse ? y.im : y.re, q = inverse ? y.re : y.im;
            float* to = frame + 2 * (row * rows + first);
            store(to, zipped<0>(i, q));
            store(to + float_lanes, zipped<1>(i, q));
        }
    }
}

}  // namespace
}  // namespace gr::sparsebeam::simd
