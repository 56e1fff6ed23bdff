// weighted_sum for up to five channels, with every weight and every running sum in a register.
// Each sample is then loaded once, and watching the beam costs little more than forming it.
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

}  // namespace
}  // namespace gr::sparsebeam::simd
