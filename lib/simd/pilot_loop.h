// The quick search for a pilot. Each lane works on a frame of its own.
#pragma once

#include "lane_fft.h"

namespace gr::sparsebeam::simd {
namespace {

constexpr float largest_sample = 1e15f;  // as in steering/pilot/scan.py
constexpr double pilot_loading = 1e-10;

using Mask = std::int32_t __attribute__((vector_size(vector_bytes)));

constexpr int triangle(int rows) { return rows * (rows + 1) / 2; }

class PilotScan {
public:
    PilotScan(const PilotJob& job, void* scratch)
        : job_(job),
          M_(job.channels),
          hops_(job.step / job.hop),
          row_(job.size + 1),  // rows a power of two apart would share their cache lines' places
          frames_(static_cast<Lanes*>(scratch)),
          correlations_(frames_ + M_ * row_),
          roots_(correlations_ + M_ * row_),
          best_(roots_ + hops_ * triangle(M_)),
          widened_(reinterpret_cast<Vector*>(best_ + job.step)),
          totals_(widened_ + M_ * job.hop),
          scatter_(totals_ + (hops_a_pilot + 1) * triangle(M_ + 1)) {}

    static std::size_t scratch_bytes(const PilotJob& job) {
        const std::size_t M = job.channels, hops = job.step / job.hop;
        return sizeof(Lanes) * (2 * M * (job.size + 1) + hops * triangle(job.channels) + job.step +
                                M * job.hop + (hops_a_pilot + 2) * triangle(job.channels + 1));
    }

    void run(int first_frame) {
        gather(first_frame);
        for (int half = 0; half < float_lanes; half += double_lanes) factor_hops(half);
        for (int m = 0; m < M_; ++m) transform(frames_ + m * row_, job_.size, job_.twiddles);
        for (int n = 0; n < job_.step; ++n) best_[n] = Lanes{};
        for (int trial = 0; trial < job_.trials; ++trial) {
            correlate(job_.filters + std::size_t{2} * trial * job_.size);
            for (int hop = 0; hop < hops_; ++hop) score(hop, trial);
        }
        for (int lane = 0; lane < float_lanes && first_frame + lane < job_.frames; ++lane) {
            const std::size_t first = std::size_t(first_frame + lane) * job_.step;
            for (int n = 0; n < job_.step; ++n) {
                job_.scores[first + n] = best_[n].re[lane];
                job_.best_trials[first + n] = std::uint8_t(best_[n].im[lane]);
            }
        }
    }

private:
    // Spare lanes repeat the last frame.
    void gather(int first_frame) {
        const int used = job_.step + hops_a_pilot * job_.hop;
        for (int m = 0; m < M_; ++m) {
            const float* from[float_lanes];
            for (int lane = 0; lane < float_lanes; ++lane) {
                const int frame =
                    first_frame + lane < job_.frames ? first_frame + lane : job_.frames - 1;
                from[lane] = job_.x[m] + std::size_t{2} * frame * job_.step;
            }
            Lanes* row = frames_ + m * row_;
            for (int first = 0; first < used; first += float_lanes / 2) {
                const int count = used - first < float_lanes / 2 ? used - first : float_lanes / 2;
                Floats parts[float_lanes];
                for (int lane = 0; lane < float_lanes; ++lane) {
                    const float* own = from[lane] + 2 * first;
                    parts[lane] = count == float_lanes / 2 ? load(own) : load(own, 2 * count);
                }
                transpose(parts);
                for (int n = 0; n < count; ++n) {
                    const Floats re = parts[2 * n], im = parts[2 * n + 1];
                    const Mask sound = re * re + im * im < largest_sample * largest_sample;
                    row[first + n] = {sound ? re : Floats{}, sound ? im : Floats{}};
                }
            }
            for (int n = used; n < job_.size; ++n) row[n] = Lanes{};
        }
    }

    // The Cholesky factor of each hop's covariance, for the lanes from `half` on. It needs double
    // precision, or rounding would bury the noise under a 60 dB jammer.
    void factor_hops(int half) {
        const int entries = triangle(M_ + 1);
        for (int hop = 0; hop < hops_ + hops_a_pilot; ++hop) {
            sum_hop(hop, half, totals_ + hop % (hops_a_pilot + 1) * entries);
            if (hop < hops_a_pilot) continue;
            for (int k = 0; k < entries; ++k) {
                scatter_[k] = totals_[k];
                for (int other = 1; other <= hops_a_pilot; ++other)
                    scatter_[k] = scatter_[k] + totals_[other * entries + k];
            }
            factor();
            Lanes* root = roots_ + (hop - hops_a_pilot) * triangle(M_);
            for (int k = 0; k < triangle(M_); ++k) {
                for (int lane = 0; lane < double_lanes; ++lane) {
                    root[k].re[half + lane] = float(scatter_[k].re[lane]);
                    root[k].im[half + lane] = float(scatter_[k].im[lane]);
                }
            }
        }
    }

    // The lower triangle of the sum of x x^H, and then the sum of x.
    void sum_hop(int hop, int half, Vector* totals) {
        const int length = job_.hop;
        for (int i = 0; i < M_; ++i) {
            const Lanes* narrow = frames_ + i * row_ + hop * length;
            Vector *own = widened_ + i * length, sum{};
            for (int n = 0; n < length; ++n) {
                own[n] = {widen(narrow[n].re, half), widen(narrow[n].im, half)};
                sum = sum + own[n];
            }
            totals[triangle(M_) + i] = sum;
            int j = 0;
            for (; j + 2 <= i + 1; j += 2) sum_products<2>(own, j, totals + triangle(i));
            if (j == i) sum_products<1>(own, j, totals + triangle(i));
        }
    }

    // With `width` channels at once, so that no sum waits for its last term.
    template <int width>
    void sum_products(const Vector* own, int first, Vector* row) {
        Vector by_real[width] = {}, by_imaginary[width] = {};
        for (int n = 0; n < job_.hop; ++n) {
            for (int t = 0; t < width; ++t) {
                const Vector other = widened_[(first + t) * job_.hop + n];
                by_real[t] = by_real[t] + scaled(own[n], other.re);
                by_imaginary[t] = by_imaginary[t] + scaled(own[n], other.im);
            }
        }
        for (int t = 0; t < width; ++t)
            row[first + t] = {by_real[t].re + by_imaginary[t].im,
                              by_real[t].im - by_imaginary[t].re};
    }

    static Doubles widen(const Floats& values, int half) {
        using Half = float __attribute__((vector_size(vector_bytes / 2)));
        Half part;
        __builtin_memcpy(&part, reinterpret_cast<const float*>(&values) + half, sizeof part);
        return __builtin_convertvector(part, Doubles);
    }

    // In place, about the mean. The diagonal is left as its reciprocal.
    void factor() {
        const Vector* sums = scatter_ + triangle(M_);
        const double share = 1.0 / ((hops_a_pilot + 1) * job_.hop);
        for (int i = 0; i < M_; ++i) {
            Vector* row = scatter_ + triangle(i);
            row[i].re += pilot_loading * row[i].re + 1e-36;
            for (int j = 0; j <= i; ++j) {
                const Vector* above = scatter_ + triangle(j);
                Vector rest = row[j] - scaled(sums[i] * conj(sums[j]), share);
                for (int k = 0; k < j; ++k) rest = rest - row[k] * conj(above[k]);
                row[j] = j < i ? scaled(rest, above[j].re) : Vector{1.0 / root(rest.re), {}};
            }
        }
    }

    void correlate(const float* filter) {
        for (int m = 0; m < M_; ++m)
            filter_back(frames_ + m * row_, filter, job_.size, correlations_ + m * row_,
                        job_.twiddles);
    }

    // Whitens the hop's correlations in place. best_ holds the score and, beside it, its trial.
    void score(int hop, int trial) {
        const Lanes* root = roots_ + hop * triangle(M_);
        const int end = (hop + 1) * job_.hop;
        int n = hop * job_.hop;
        for (; n + 4 <= end; n += 4) score_positions<4>(n, root, trial);
        for (; n < end; ++n) score_positions<1>(n, root, trial);
    }

    template <int width>
    void score_positions(int first, const Lanes* root, int trial) {
        Lanes* c = correlations_ + first;
        Floats power[width] = {};
        for (int i = 0; i < M_; root += ++i) {
            Lanes rest[width];
            for (int t = 0; t < width; ++t) rest[t] = c[i * row_ + t];
            for (int j = 0; j < i; ++j)
                for (int t = 0; t < width; ++t) rest[t] = rest[t] - c[j * row_ + t] * root[j];
            for (int t = 0; t < width; ++t) {
                const Lanes white{rest[t].re * root[i].re, rest[t].im * root[i].re};
                c[i * row_ + t] = white;
                power[t] += norm(white);
            }
        }
        for (int t = 0; t < width; ++t) {
            Lanes& best = best_[first + t];
            const Mask better = power[t] > best.re;
            best = {better ? power[t] : best.re, better ? Floats{} + float(trial) : best.im};
        }
    }

    const PilotJob& job_;
    const int M_, hops_;
    const std::size_t row_;
    Lanes *const frames_, *const correlations_, *const roots_, *const best_;
    Vector *const widened_, *const totals_, *const scatter_;
};

std::size_t pilot_scratch_bytes(const PilotJob& job) { return PilotScan::scratch_bytes(job); }

void score_pilot(const PilotJob& job, void* scratch) {
    PilotScan scan(job, scratch);
    for (int frame = 0; frame < job.frames; frame += float_lanes) scan.run(frame);
}

}  // namespace
}  // namespace gr::sparsebeam::simd
