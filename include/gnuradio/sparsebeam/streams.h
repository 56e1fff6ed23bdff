// The two loops that touch every sample: statistics in, beam out.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::sparsebeam {

using Sample = std::complex<float>;

struct Channels {
    const Sample* const* samples;  // one pointer a channel
    int count;
    std::size_t length;
};

// Running totals over a window.
struct Moments {
    std::complex<double>* products;  // M x M: the sum of x_i conj(x_j)
    std::complex<double>* sums;      // M
    float* peak;                     // M: the largest |I| or |Q|, capped at the clip level
    std::int64_t* at_peak;           // M: how many I and Q values reached it
};

void accumulate(const Channels& channels, float clip_level, const Moments& totals);

// out = the sum of conj(weights[m]) x_m. A channel whose weight is zero is never read.
// Outputs that would be NaN or Inf become zero; returns how many did.
std::size_t weighted_sum(const Channels& channels, const std::complex<double>* weights,
                         Sample* out);

}  // namespace gr::sparsebeam
