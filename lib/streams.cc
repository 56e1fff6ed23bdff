#include "simd/loops.h"

#include <gnuradio/sparsebeam/streams.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::sparsebeam {
namespace {

constexpr std::size_t cached_samples = 1024;  // of each channel, while all loops pass over them

// The channels whose weight is not zero.
struct Beam {
    Beam(const Channels& channels, const std::complex<double>* all_weights) : source(channels) {
        for (int m = 0; m < channels.count; ++m) {
            if (all_weights[m] != 0.0) {
                used.push_back(m);
                weights.emplace_back(all_weights[m]);
            }
        }
    }

    // Writes out[begin..end), and returns how many of those were zeroed.
    std::size_t form(std::size_t begin, std::size_t end, Sample* out,
                     std::complex<double>* correlations) const {
        std::vector<const float*> x(used.size());
        for (std::size_t i = 0; i < used.size(); ++i)
            x[i] = reinterpret_cast<const float*>(source.samples[used[i]] + begin);
        if (simd::active().weighted_sum(x.data(), reinterpret_cast<const float*>(weights.data()),
                                        int(x.size()), end - begin,
                                        reinterpret_cast<float*>(out + begin),
                                        reinterpret_cast<double*>(correlations)))
            return 0;

        std::size_t zeroed = 0;
        for (Sample* y = out + begin; y != out + end; ++y) {
            if (!std::isfinite(y->real()) || !std::isfinite(y->imag())) {
                *y = 0.0f;
                ++zeroed;
            }
        }
        return zeroed;
    }

    const Channels& source;
    std::vector<int> used;
    std::vector<Sample> weights;
};

}  // namespace

void accumulate(const Channels& channels, float clip_level, const Moments& totals) {
    const simd::Loops& loops = simd::active();
    const int M = channels.count;
    std::vector<const float*> x(M);
    for (std::size_t begin = 0; begin < channels.length; begin += cached_samples) {
        const std::size_t length = std::min(cached_samples, channels.length - begin);
        for (int m = 0; m < M; ++m)
            x[m] = reinterpret_cast<const float*>(channels.samples[m] + begin);
        // The products come first, since their arithmetic hides the wait for memory.
        loops.add_lower_products(x.data(), M, length, reinterpret_cast<double*>(totals.products));
        for (int m = 0; m < M; ++m) {
            const simd::Level level = loops.measure_level(x[m], length);
            totals.sums[m] += std::complex<double>(level.real_sum, level.imaginary_sum);
            if (const float peak = std::min(level.peak, clip_level); peak > totals.peak[m]) {
                totals.peak[m] = peak;
                totals.at_peak[m] = 0;
            }
            if (level.peak >= totals.peak[m])
                totals.at_peak[m] += loops.count_reaching(x[m], length, totals.peak[m]);
        }
    }
    for (int i = 0; i < M; ++i) {
        totals.products[i * M + i].imag(0.0);
        for (int j = 0; j < i; ++j)
            totals.products[j * M + i] = std::conj(totals.products[i * M + j]);
    }
}

bool plainly_sound(const Moments& totals, int channels, std::size_t length) {
    constexpr double least_power = 1e-4, most_dc = 0.9;  // of the loudest's power, and of its own
    constexpr int most_at_peak = 7;
    const auto power = [&](int m) { return totals.products[m * channels + m].real(); };
    double loudest = 0.0;
    for (int m = 0; m < channels; ++m) loudest = std::max(loudest, power(m));
    for (int m = 0; m < channels; ++m) {  // NaN and Inf fail the first comparison
        if (!(power(m) > least_power * loudest && totals.at_peak[m] <= most_at_peak &&
              std::norm(totals.sums[m]) < most_dc * double(length) * power(m)))
            return false;
    }
    return true;
}

bool measure(const Channels& channels, float clip_level, std::complex<double>* covariance,
             std::complex<double>* mean) {
    const int M = channels.count;
    std::vector<float> peak(M);
    std::vector<std::int64_t> at_peak(M);
    std::fill_n(covariance, M * M, 0.0);
    std::fill_n(mean, M, 0.0);
    const Moments totals{covariance, mean, peak.data(), at_peak.data()};
    accumulate(channels, clip_level, totals);
    const bool sound = plainly_sound(totals, M, channels.length);
    for (int i = 0; i < M * M; ++i) covariance[i] /= double(channels.length);
    for (int m = 0; m < M; ++m) mean[m] /= double(channels.length);
    return sound;
}

std::size_t weighted_sum(const Channels& channels, const std::complex<double>* weights,
                         Sample* out) {
    return Beam(channels, weights).form(0, channels.length, out, nullptr);
}

Watched watched_sum(const Channels& channels, const std::complex<double>* weights,
                    const Watch& watch, Sample* out) {
    const Beam beam(channels, weights);
    std::vector<std::complex<double>> correlations(beam.used.size());
    const std::size_t parts = (channels.length + watch.window - 1) / watch.window;
    std::size_t zeroed = 0;
    for (std::size_t part = 0; part < parts; ++part) {
        const std::size_t begin = channels.length * part / parts;
        const std::size_t end = channels.length * (part + 1) / parts;
        const double length = double(end - begin);
        std::fill(correlations.begin(), correlations.end(), 0.0);
        zeroed += beam.form(begin, end, out, correlations.data());

        double power = 0.0, surprise = 0.0;
        for (std::size_t i = 0; i < correlations.size(); ++i) {
            correlations[i] /= length;
            power += (std::conj(weights[beam.used[i]]) * correlations[i]).real();
        }
        for (int k = 0; k < watch.count; ++k) {
            std::complex<double> reading = -watch.expected[k];
            for (std::size_t i = 0; i < correlations.size(); ++i)
                reading += watch.probes[k * channels.count + beam.used[i]] * correlations[i];
            surprise += std::norm(reading);
        }
        // NaN fails the comparison: nothing can be learnt from it.
        if (surprise > watch.least + watch.chance * power / length) return {begin, end, zeroed};
    }
    return {channels.length, channels.length, zeroed};
}

Misfit misfit(int count, int size, const std::complex<double>* matrices, const double* shares) {
    Misfit worst{HUGE_VAL, -HUGE_VAL, 0.0, 0.0};
    for (int k = 0; k < count; ++k, matrices += size * size, shares += size * size) {
        double weighed = 0.0;
        for (int i = 0; i < size; ++i) {
            const double level = matrices[i * size + i].real();
            worst.lowest = std::min(worst.lowest, level);
            worst.highest = std::max(worst.highest, level);
            for (int j = 0; j < i; ++j) {
                const double coherence =
                    std::norm(matrices[i * size + j]) / (level * matrices[j * size + j].real());
                weighed += shares[i * size + j] * coherence;
                if (shares[i * size + j] == 0.0)
                    worst.unweighed = std::max(worst.unweighed, coherence);
            }
        }
        worst.weighed = std::max(worst.weighed, weighed);
    }
    return worst;
}

}  // namespace gr::sparsebeam
