// weighted_sum and add_lower_products for up to five channels. Every weight and running sum then
// fits in a register, so each sample is loaded once.
#pragma once

#include "weighted_sum_loop.h"

namespace gr::sparsebeam::simd {
namespace {

template <int channels, bool watched>
bool sum_of_few(const float* const* inputs, const float* weights, std::size_t length, float* out,
                double* products) {
    // Copies, since the compiler must assume that a store to `out` changes the originals.
    const float* x[channels];
    float w[2 * channels];
    for (int m = 0; m < channels; ++m) x[m] = inputs[m];
    for (int i = 0; i < 2 * channels; ++i) w[i] = weights[i];

    Floats poison{};
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        Floats straight[channels] = {}, crossed[channels] = {};
        const auto add = [&](std::size_t n, std::size_t count) __attribute__((always_inline)) {
            Floats values[channels], by_real{}, by_imaginary{};
            for (int m = 0; m < channels; ++m) {
                values[m] = load(x[m] + n, count);
                by_real += values[m] * w[2 * m];
                by_imaginary += values[m] * w[2 * m + 1];
            }
            const Floats beam = by_real - times_j(by_imaginary), swapped = swap_i_and_q(beam);
            poison += 0.0f * beam;
            __builtin_memcpy(out + n, &beam, count * sizeof(float));
            for (int m = 0; watched && m < channels; ++m) {
                straight[m] += values[m] * beam;
                crossed[m] += values[m] * swapped;
            }
        };
        std::size_t n = begin;
        for (; n + float_lanes <= end; n += float_lanes) add(n, float_lanes);
        if (n < end) add(n, end - n);
        for (int m = 0; watched && m < channels; ++m) {
            products[2 * m] += total(straight[m]);
            products[2 * m + 1] -= total(crossed[m] * signs_of_i_and_q());
        }
    }
    return total(poison) == 0.0;
}

// Picks the loop that is made for this many channels, or else the general one.
template <int most = 5>
bool any_weighted_sum(const float* const* x, const float* weights, int channels, std::size_t length,
                      float* out, double* products) {
    if constexpr (most == 0) {
        return weighted_sum(x, weights, channels, length, out, products);
    } else {
        if (channels != most)
            return any_weighted_sum<most - 1>(x, weights, channels, length, out, products);
        return products ? sum_of_few<most, true>(x, weights, length, out, products)
                        : sum_of_few<most, false>(x, weights, length, out, products);
    }
}

// Real parts are summed on and below the diagonal of `sums`, and imaginary parts above it.
template <int channels>
void add_products_of_few(const float* const* x, std::size_t length, double* products) {
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        Floats sums[channels][channels] = {};
        const auto add = [&](std::size_t n, std::size_t count) __attribute__((always_inline)) {
            Floats values[channels];
#pragma GCC unroll 5
            for (int i = 0; i < channels; ++i) {
                values[i] = load(x[i] + n, count);
                sums[i][i] += values[i] * values[i];
#pragma GCC unroll 5
                for (int j = 0; j < i; ++j) {
                    sums[i][j] += values[i] * values[j];
                    sums[j][i] += swap_i_and_q(values[i]) * values[j];
                }
            }
        };
        std::size_t n = begin;
        for (; n + float_lanes <= end; n += float_lanes) add(n, float_lanes);
        if (n < end) add(n, end - n);
        for (int i = 0; i < channels; ++i) {
            for (int j = 0; j <= i; ++j) products[2 * (i * channels + j)] += total(sums[i][j]);
            for (int j = 0; j < i; ++j)
                products[2 * (i * channels + j) + 1] += total(sums[j][i] * signs_of_i_and_q());
        }
    }
}

template <int most = 5>
void add_any_products(const float* const* x, int channels, std::size_t length, double* products) {
    if constexpr (most == 0)
        add_lower_products(x, channels, length, products);
    else if (channels == most)
        add_products_of_few<most>(x, length, products);
    else
        add_any_products<most - 1>(x, channels, length, products);
}

}  // namespace
}  // namespace gr::sparsebeam::simd
