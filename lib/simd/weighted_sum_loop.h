// y = w^H x, straight from interleaved I and Q.
#pragma once

#include "covariance_loop.h"
#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

// Writes `width` vectors of y from float n on, and returns 0 * y: NaN exactly if any is NaN or Inf.
template <int width>
Floats combine(const float* const* x, const float* weights, int channels, std::size_t n,
               std::size_t count, float* out) {
    Floats by_real[width] = {}, by_imaginary[width] = {}, poison{};
    for (int m = 0; m < channels; ++m) {
        for (int v = 0; v < width; ++v) {
            const Floats values = load(x[m] + n + v * float_lanes, count);
            by_real[v] += values * weights[2 * m];
            by_imaginary[v] += values * weights[2 * m + 1];
        }
    }
    for (int v = 0; v < width; ++v) {
        const Floats y = by_real[v] - times_j(by_imaginary[v]);
        poison += 0.0f * y;
        __builtin_memcpy(out + n + v * float_lanes, &y, count * sizeof(float));
    }
    return poison;
}

bool weighted_sum(const float* const* x, const float* weights, int channels, std::size_t length,
                  float* out, double* products) {
    constexpr std::size_t step = 4 * float_lanes, short_piece = piece / 2;
    Floats poison{};
    for (std::size_t begin = 0; begin < 2 * length; begin += short_piece) {
        const std::size_t end = begin + short_piece < 2 * length ? begin + short_piece : 2 * length;
        std::size_t n = begin;
        for (; n + step <= end; n += step)
            poison += combine<4>(x, weights, channels, n, float_lanes, out);
        for (; n < end; n += float_lanes) {
            const std::size_t count = end - n < float_lanes ? end - n : float_lanes;
            poison += combine<1>(x, weights, channels, n, count, out);
        }
        if (products) add_column(x, channels, out, begin, end, products, 1);
    }
    return total(poison) == 0.0;
}

}  // namespace
}  // namespace gr::sparsebeam::simd
