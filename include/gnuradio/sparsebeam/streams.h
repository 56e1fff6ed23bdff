// The loops that touch every sample: statistics in, beam out.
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

// A quick screen: true only if every channel is far from dead, stuck, clipped or not finite.
bool plainly_sound(const Moments& totals, int channels, std::size_t length);

// One whole window's covariance (M x M) and mean (M). Returns whether it is plainly sound.
bool measure(const Channels& channels, float clip_level, std::complex<double>* covariance,
             std::complex<double>* mean);

// out = the sum of conj(weights[m]) x_m. A channel whose weight is zero is never read.
// Outputs that would be NaN or Inf become zero; returns how many did.
std::size_t weighted_sum(const Channels& channels, const std::complex<double>* weights,
                         Sample* out);

// What a beam's correlation with its channels, c = mean(x conj(y)), should be.
struct Watch {
    const std::complex<double>* probes;    // count x M
    const std::complex<double>* expected;  // count: probes c, while nothing has changed
    int count;
    // |probes c - expected|^2 may reach least + chance mean(|y|^2) / samples.
    double least, chance;
    std::size_t window;
};

struct Watched {
    std::size_t begin, end;  // the part that failed, or both the length
    std::size_t zeroed;
};

// weighted_sum in equal parts of at most a window, up to the end of the first that fails the watch.
Watched watched_sum(const Channels& channels, const std::complex<double>* weights,
                    const Watch& watch, Sample* out);

// How far some whitened covariances are from I.
struct Misfit {
    double lowest, highest;  // diagonal entries
    double weighed;          // the largest, over the matrices, of the sum of shares x coherence
    double unweighed;        // the largest coherence whose share is zero
};

// The coherence of a pair is |R_ij|^2 / R_ii R_jj. Shares are read below the diagonal.
Misfit misfit(int count, int size, const std::complex<double>* matrices, const double* shares);

}  // namespace gr::sparsebeam
