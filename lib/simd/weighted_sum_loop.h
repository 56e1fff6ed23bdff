// y = w^H x, straight from interleaved I and Q.
#pragma once

#include "covariance_loop.h"
#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

struct Sums {
    Floats straight, crossed;  // of x y and of x swap_i_and_q(y)
};

// Writes `width` vectors of y from float n on, and returns 0 * y: NaN exactly if any is NaN or Inf.
template <int width>
__attribute__((always_inline)) inline Floats combine(const float* const* x, const float* weights,
                                                     int channels, std::size_t n, std::size_t count,
                                                     float* out, Sums* sums) {
    Floats by_real[width] = {}, by_imaginary[width] = {}, y[width], poison{};
    for (int m = 0; m < channels; ++m) {
        for (int v = 0; v < width; ++v) {
            const Floats values = load(x[m] + n + v * float_lanes, count);
            by_real[v] += values * weights[2 * m];
            by_imaginary[v] += values * weights[2 * m + 1];
        }
    }
    for (int v = 0; v < width; ++v) {
        const Floats beam = y[v] = by_real[v] - times_j(by_imaginary[v]);
        poison += 0.0f * beam;
        __builtin_memcpy(out + n + v * float_lanes, &beam, count * sizeof(float));
    }
    for (int m = 0; sums && m < channels; ++m) {
        Sums sum = sums[m];
        for (int v = 0; v < width; ++v) {
            const Floats values = load(x[m] + n + v * float_lanes, count);
            sum.straight += values * y[v];
            sum.crossed += values * swap_i_and_q(y[v]);
        }
        sums[m] = sum;
    }
    return poison;
}

bool weighted_sum(const float* const* x, const float* weights, int channels, std::size_t length,
                  float* out, double* products) {
    constexpr std::size_t step = 4 * float_lanes;
    Sums* const room =
        static_cast<Sums*>(__builtin_alloca_with_align(channels * sizeof(Sums), 8 * vector_bytes));
    Sums* const sums = products ? room : nullptr;
    Floats poison{};
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        for (int m = 0; sums && m < channels; ++m) sums[m] = Sums{Floats{}, Floats{}};
        std::size_t n = begin;
        for (; n + step <= end; n += step)
            poison += combine<4>(x, weights, channels, n, float_lanes, out, sums);
        for (; n < end; n += float_lanes) {
            const std::size_t count = end - n < float_lanes ? end - n : float_lanes;
            poison += combine<1>(x, weights, channels, n, count, out, sums);
        }
        for (int m = 0; sums && m < channels; ++m) {
            products[2 * m] += total(sums[m].straight);
            products[2 * m + 1] -= total(sums[m].crossed * signs_of_i_and_q());
        }
    }
    return total(poison) == 0.0;
}

}  // namespace
}  // namespace gr::sparsebeam::simd
