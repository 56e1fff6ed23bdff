// Mixing, and a decimating filter with real taps, straight on interleaved I and Q.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

constexpr std::size_t outputs_together = 8;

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

// Several outputs at once share each load of the taps. The last few of a call take the same path,
// since a compiler may round a lone sum differently, and the output would depend on the chunks.
void filter_outputs(const float* x, const Fir& fir, std::size_t count, float* out) {
    const float* starts[outputs_together];
    for (std::size_t v = 0; v < outputs_together; ++v)
        starts[v] = x + 2 * (v < count ? v : 0) * fir.decimation;
    Floats sums[outputs_together] = {};
    for (std::size_t n = 0; n < 2 * fir.length; n += float_lanes) {
        const Floats taps = load(fir.taps + n);
#pragma GCC unroll 8
        for (std::size_t v = 0; v < outputs_together; ++v) sums[v] += taps * load(starts[v] + n);
    }
#pragma GCC unroll 8
    for (std::size_t v = 0; v < outputs_together; ++v) {
        if (v >= count) break;
        using Four = float __attribute__((vector_size(16)));
        Four parts[float_lanes / 4], sum{};
        __builtin_memcpy(parts, &sums[v], sizeof parts);
        for (const Four& part : parts) sum += part;
        out[2 * v] = sum[0] + sum[2];
        out[2 * v + 1] = sum[1] + sum[3];
    }
}

void decimate(const float* x, const Fir& fir, std::size_t count, float* out) {
    for (std::size_t n = 0; n < count; n += outputs_together)
        filter_outputs(x + 2 * n * fir.decimation, fir, count - n, out + 2 * n);
}

}  // namespace
}  // namespace gr::sparsebeam::simd
