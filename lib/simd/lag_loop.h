// Correlations of every pair of channels, with neighbouring lags in the lanes of a vector.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

// Channels i to i + width - 1 of `own` against channel j of `other`, from this shift on.
template <int width>
void add_lag_tile(const LagJob& job, int i, int j, int shift) {
    Vector by_real[width] = {}, by_imaginary[width] = {};
    for (int n = 0; n < job.length; ++n) {
        const Vector other = load(job.other, j, n + shift);
#pragma GCC unroll 4
        for (int t = 0; t < width; ++t) {
            const Scalar own = entry(job.own, i + t, n);
            by_real[t] = by_real[t] + scaled(other, own.re);
            by_imaginary[t] = by_imaginary[t] + scaled(other, own.im);
        }
    }
#pragma GCC unroll 4
    for (int t = 0; t < width; ++t) {
        const int row = (i + t) * job.channels + j;
        const Vector sum{by_real[t].re + by_imaginary[t].im, by_imaginary[t].re - by_real[t].im};
        store(job.sums, row, shift, load(job.sums, row, shift) + sum);
    }
}

void add_lag_products(const LagJob& job) {
    for (int j = 0; j < job.channels; ++j) {
        for (int shift = 0; shift < job.shifts; shift += double_lanes) {
            int i = 0;
            for (; i + 3 <= job.channels; i += 3) add_lag_tile<3>(job, i, j, shift);
            if (i + 2 == job.channels) add_lag_tile<2>(job, i, j, shift);
            if (i + 1 == job.channels) add_lag_tile<1>(job, i, j, shift);
        }
    }
}

}  // namespace
}  // namespace gr::sparsebeam::simd
