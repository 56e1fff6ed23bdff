// Mixing, and a decimating filter with real taps, straight on interleaved I and Q.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

__attribute__((always_inline)) inline void mix_vector(const float* x, const float* oscillator,
                                                      std::size_t count, float* out) {
    const Floats values = load(x, count), phasors = load(oscillator, count);
    const Floats cosines = i_twice(phasors), sines = q_twice(phasors);
    const Floats mixed = values * cosines + times_j(values) * sines;
    __builtin_memcpy(out, &mixed, count * sizeof(float));
}

void mix(const float* x, const float* oscillator, std::size_t length, float* out) {
    std::size_t n = 0;
    for (; n + float_lanes <= 2 * length; n += float_lanes)
        mix_vector(x + n, oscillator + n, float_lanes, out + n);
    mix_vector(x + n, oscillator + n, 2 * length - n, out + n);
}

// `width` outputs at once share each load of the taps.
template <int width>
__attribute__((always_inline)) inline void filter_outputs(const float* x, const Fir& fir,
                                                          float* out) {
    Floats sums[width] = {};
    for (std::size_t n = 0; n < 2 * fir.length; n += float_lanes) {
        const Floats taps = load(fir.taps + n);
#pragma GCC unroll 8
        for (int v = 0; v < width; ++v) sums[v] += taps * load(x + 2 * v * fir.decimation + n);
    }
#pragma GCC unroll 8
    for (int v = 0; v < width; ++v) {
        using Four = float __attribute__((vector_size(16)));
        Four parts[float_lanes / 4], sum{};
        __builtin_memcpy(parts, &sums[v], sizeof parts);
        for (const Four& part : parts) sum += part;
        out[2 * v] = sum[0] + sum[2];
        out[2 * v + 1] = sum[1] + sum[3];
    }
}

void decimate(const float* x, const Fir& fir, std::size_t count, float* out) {
    constexpr int width = 8;
    std::size_t n = 0;
    for (; n + width <= count; n += width)
        filter_outputs<width>(x + 2 * n * fir.decimation, fir, out + 2 * n);
    for (; n < count; ++n) filter_outputs<1>(x + 2 * n * fir.decimation, fir, out + 2 * n);
}

}  // namespace
}  // namespace gr::sparsebeam::simd
