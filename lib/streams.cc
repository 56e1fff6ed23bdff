#include "simd/loops.h"

#include <gnuradio/sparsebeam/streams.h>

#include <algorithm>
#include <vector>

namespace gr::sparsebeam {

void accumulate(const Channels& channels, float clip_level, const Moments& totals) {
    const simd::Loops& loops = simd::active();
    const int M = channels.count;
    std::vector<const float*> x(M);
    for (int m = 0; m < M; ++m) {
        x[m] = reinterpret_cast<const float*>(channels.samples[m]);
        const simd::Level level = loops.measure_level(x[m], channels.length);
        totals.sums[m] += std::complex<double>(level.real_sum, level.imaginary_sum);
        if (const float peak = std::min(level.peak, clip_level); peak > totals.peak[m]) {
            totals.peak[m] = peak;
            totals.at_peak[m] = 0;
        }
        if (level.peak >= totals.peak[m])
            totals.at_peak[m] += loops.count_reaching(x[m], channels.length, totals.peak[m]);
    }

    loops.add_lower_products(x.data(), M, channels.length,
                             reinterpret_cast<double*>(totals.products));
    for (int i = 0; i < M; ++i) {
        totals.products[i * M + i].imag(0.0);
        for (int j = 0; j < i; ++j)
            totals.products[j * M + i] = std::conj(totals.products[i * M + j]);
    }
}

std::size_t weighted_sum(const Channels& channels, const std::complex<double>* weights,
                         Sample* out) {
    std::vector<const float*> used;
    std::vector<Sample> used_weights;
    for (int m = 0; m < channels.count; ++m) {
        if (weights[m] != 0.0) {
            used.push_back(reinterpret_cast<const float*>(channels.samples[m]));
            used_weights.emplace_back(weights[m]);
        }
    }
    if (simd::active().weighted_sum(used.data(), reinterpret_cast<float*>(used_weights.data()),
                                    int(used.size()), channels.length,
                                    reinterpret_cast<float*>(out)))
        return 0;

    std::size_t zeroed = 0;
    for (Sample* y = out; y != out + channels.length; ++y) {
        if (!std::isfinite(y->real()) || !std::isfinite(y->imag())) {
            *y = 0.0f;
            ++zeroed;
        }
    }
    return zeroed;
}

}  // namespace gr::sparsebeam
