// Fourier transforms of several frames at once, one in each lane, so that no lane meets another.
//
// A correlation needs no bins in order, so the forward transform leaves them bit-reversed and the
// inverse takes them so. Both go depth first, which keeps most passes in the nearest cache.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

using Lanes = Pair<Floats>;

Lanes operator+(Lanes a, Lanes b) { return {a.re + b.re, a.im + b.im}; }
Lanes operator-(Lanes a, Lanes b) { return {a.re - b.re, a.im - b.im}; }
template <class Part>
Lanes operator*(Lanes a, Pair<Part> b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
Lanes times_j(Lanes a) { return {-a.im, a.re}; }

Pair<float> at(const float* interleaved, std::size_t index) {
    return {interleaved[2 * index], interleaved[2 * index + 1]};
}

// Two stages of the forward transform. The twiddle of bin k is entry k * stride.
[[gnu::always_inline]] inline void split(Lanes* x, int quarter, const float* twiddles, int stride) {
    for (int k = 0; k < quarter; ++k) {
        Lanes &a = x[k], &b = (&a)[quarter], &c = (&b)[quarter], &d = (&c)[quarter];
        const Lanes even = a + c, odd = b + d, near = a - c, far = times_j(b - d);
        a = even + odd;
        b = (even - odd) * at(twiddles, 2 * k * stride);
        c = (near - far) * at(twiddles, k * stride);
        d = (near + far) * at(twiddles, 3 * k * stride);
    }
}

// What undoes split(), but for a factor of 4.
void join(Lanes* x, int quarter, const float* twiddles, int stride) {
    for (int k = 0; k < quarter; ++k) {
        Lanes &a = x[k], &b = (&a)[quarter], &c = (&b)[quarter], &d = (&c)[quarter];
        const Lanes second = b * conj(at(twiddles, 2 * k * stride));
        const Lanes first = c * conj(at(twiddles, k * stride));
        const Lanes third = d * conj(at(twiddles, 3 * k * stride));
        const Lanes even = a + second, odd = a - second;
        const Lanes near = first + third, far = times_j(first - third);
        a = even + near;
        b = odd + far;
        c = even - near;
        d = odd - far;
    }
}

// transform() stops at pieces of this size, which filter_back() finishes in its registers.
constexpr int leaf = 4;

void transform(Lanes* x, int size, const float* twiddles, int stride = 1) {
    if (size == 2 * leaf) {
        for (int k = 0; k < leaf; ++k) {
            const Lanes a = x[k], b = x[k + leaf];
            x[k] = a + b;
            x[k + leaf] = (a - b) * at(twiddles, k * stride);
        }
    } else if (size > leaf) {
        split(x, size / 4, twiddles, stride);
        for (int part = 0; part < size; part += size / 4)
            transform(x + part, size / 4, twiddles, 4 * stride);
    }
}

inline void filter_leaf(const Lanes* x, const float* filter, Lanes* out) {
    const Lanes even = x[0] + x[2], odd = x[1] + x[3], near = x[0] - x[2],
                far = times_j(x[1] - x[3]);
    const Lanes a = (even + odd) * at(filter, 0), b = (even - odd) * at(filter, 1);
    const Lanes c = (near - far) * at(filter, 2), d = (near + far) * at(filter, 3);
    const Lanes sum = a + b, difference = a - b, with = c + d, against = times_j(c - d);
    out[0] = sum + with;
    out[1] = difference + against;
    out[2] = sum - with;
    out[3] = difference - against;
}

// out = the inverse transform of the spectrum times the filter, without the factor 1 / size.
void filter_back(const Lanes* x, const float* filter, int size, Lanes* out, const float* twiddles,
                 int stride = 1) {
    if (size == leaf) {
        filter_leaf(x, filter, out);
    } else if (size == 2 * leaf) {
        Lanes halves[2 * leaf];
        filter_leaf(x, filter, halves);
        filter_leaf(x + leaf, filter + 2 * leaf, halves + leaf);
        for (int k = 0; k < leaf; ++k) {
            const Lanes turned = halves[k + leaf] * conj(at(twiddles, k * stride));
            out[k] = halves[k] + turned;
            out[k + leaf] = halves[k] - turned;
        }
    } else {
        for (int part = 0; part < size; part += size / 4)
            filter_back(x + part, filter + 2 * part, size / 4, out + part, twiddles, 4 * stride);
        join(out, size / 4, twiddles, stride);
    }
}

}  // namespace
}  // namespace gr::sparsebeam::simd
