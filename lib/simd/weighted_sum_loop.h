// y = w^H x, straight from interleaved I and Q.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

bool weighted_sum(const float* const* x, const float* weights, int channels, std::size_t length,
                  float* out) {
    Floats poison{};  // 0 * y is NaN exactly when y is NaN or Inf
    const auto combine = [&](std::size_t n, std::size_t count) {
        Floats by_real{}, by_imaginary{};
        for (int m = 0; m < channels; ++m) {
            const Floats values = load(x[m] + n, count);
            by_real += values * weights[2 * m];
            by_imaginary += values * weights[2 * m + 1];
        }
        const Floats y = by_real - times_j(by_imaginary);
        poison += 0.0f * y;
        __builtin_memcpy(out + n, &y, count * sizeof(float));
    };
    std::size_t n = 0;
    for (; n + float_lanes <= 2 * length; n += float_lanes) combine(n, float_lanes);
    if (n < 2 * length) combine(n, 2 * length - n);
    return total(poison) == 0.0;
}

}  // namespace
}  // namespace gr::sparsebeam::simd
