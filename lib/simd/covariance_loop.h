// Window statistics, straight from interleaved I and Q.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

// Floats summed in single precision before the total moves to double. It also keeps one piece of
// every channel in the cache while all pairs are formed.
constexpr std::size_t piece = 2048;

// 1 on I and -1 on Q.
Floats signs_of_i_and_q() {
    Floats signs;
    for (int lane = 0; lane < float_lanes; ++lane) signs[lane] = lane % 2 ? -1.0f : 1.0f;
    return signs;
}

Floats magnitudes(Floats x) {
    using Bits = std::int32_t __attribute__((vector_size(vector_bytes)));
    return Floats(Bits(x) & 0x7fffffff);
}

// Adds x[r] conj(y[c]) to products[r][c]. Eight sums in all keep the multipliers busy.
template <int rows, int columns>
void add_tile(const float* const* x, const float* const* y, std::size_t begin, std::size_t end,
              double* products, int stride) {
    Floats straight[rows][columns] = {}, crossed[rows][columns] = {};
    const auto add = [&](std::size_t n, std::size_t count) __attribute__((always_inline)) {
        for (int r = 0; r < rows; ++r) {
            const Floats own = load(x[r] + n, count), swapped = swap_i_and_q(own);
            for (int c = 0; c < columns; ++c) {
                const Floats other = load(y[c] + n, count);
                straight[r][c] += own * other;
                crossed[r][c] += swapped * other;
            }
        }
    };
    std::size_t n = begin;
    for (; n + float_lanes <= end; n += float_lanes) add(n, float_lanes);
    if (n < end) add(n, end - n);
    const Floats signs = signs_of_i_and_q();
    for (int r = 0; r < rows; ++r) {
        for (int c = 0; c < columns; ++c) {
            products[2 * (r * stride + c)] += total(straight[r][c]);
            products[2 * (r * stride + c) + 1] += total(crossed[r][c] * signs);
        }
    }
}

// Adds x[m] conj(y) to products[m].
void add_column(const float* const* x, int channels, const float* y, std::size_t begin,
                std::size_t end, double* products, int stride) {
    int m = 0;
    for (; m + 4 <= channels; m += 4)
        add_tile<4, 1>(x + m, &y, begin, end, products + 2 * m * stride, stride);
    for (; m < channels; ++m)
        add_tile<1, 1>(x + m, &y, begin, end, products + 2 * m * stride, stride);
}

// Some entries just above the diagonal are written too.
void add_lower_products(const float* const* x, int channels, std::size_t length, double* products) {
    const int odd = channels % 2;
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        if (odd) add_column(x, channels, x[0], begin, end, products, channels);
        for (int i = odd; i < channels; i += 2)
            for (int j = odd; j <= i; j += 2)
                add_tile<2, 2>(x + i, x + j, begin, end, products + 2 * (i * channels + j),
                               channels);
    }
}

Level measure_level(const float* x, std::size_t length) {
    constexpr int chains = 4;  // each addition waits for the one before it in its chain
    Level level{};
    Floats peak[chains] = {};
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        Floats sum[chains] = {};
        const auto add = [&](int chain, Floats values) {
            const Floats sizes = magnitudes(values);
            sum[chain] += values;
            peak[chain] = sizes > peak[chain] ? sizes : peak[chain];
        };
        std::size_t n = begin;
        for (; n + chains * float_lanes <= end; n += chains * float_lanes)
            for (int chain = 0; chain < chains; ++chain)
                add(chain, load(x + n + chain * float_lanes));
        for (; n < end; n += float_lanes)
            add(0, n + float_lanes <= end ? load(x + n) : load(x + n, end - n));
        for (int chain = 1; chain < chains; ++chain) sum[0] += sum[chain];
        for (int lane = 0; lane < float_lanes; lane += 2) {
            level.real_sum += sum[0][lane];
            level.imaginary_sum += sum[0][lane + 1];
        }
    }
    for (const Floats& highest : peak)
        for (int lane = 0; lane < float_lanes; ++lane)
            level.peak = highest[lane] > level.peak ? highest[lane] : level.peak;
    return level;
}

std::int64_t count_reaching(const float* x, std::size_t length, float level) {
    std::int64_t count = 0;
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        std::int32_t in_piece = 0;  // as wide as a float, so that the loop vectorises well
#pragma GCC unroll 4
        for (std::size_t n = begin; n < end; ++n) in_piece += __builtin_fabsf(x[n]) >= level;
        count += in_piece;
    }
    return count;
}

}  // namespace
}  // namespace gr::sparsebeam::simd
