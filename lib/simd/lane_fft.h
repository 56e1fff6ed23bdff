// Fourier transforms of several frames at once, one in each lane, so that no lane meets another.
//
// A correlation needs no bins in order, so the forward transform leaves them bit-reversed and the
// inverse takes them so. Each pass does two stages of butterflies.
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

void add_and_subtract_pairs(Lanes* x, int size) {
    for (int n = 0; n < size; n += 2) {
        const Lanes a = x[n], b = x[n + 1];
        x[n] = a + b;
        x[n + 1] = a - b;
    }
}

void transform(Lanes* x, int size, const float* twiddles) {
    int span = size;
    for (; span >= 4; span /= 4) {
        const int quarter = span / 4, stride = size / span;
        for (Lanes* group = x; group < x + size; group += span) {
            for (int k = 0; k < quarter; ++k) {
                Lanes &a = group[k], &b = (&a)[quarter], &c = (&b)[quarter], &d = (&c)[quarter];
                const Lanes even = a + c, odd = b + d, near = a - c, far = times_j(b - d);
                a = even + odd;
                b = (even - odd) * at(twiddles, 2 * k * stride);
                c = (near - far) * at(twiddles, k * stride);
                d = (near + far) * at(twiddles, 3 * k * stride);
            }
        }
    }
    if (span == 2) add_and_subtract_pairs(x, size);
}

// Without the factor 1 / size.
void transform_back(Lanes* x, int size, const float* twiddles) {
    int span = size;
    while (span >= 4) span /= 4;
    if (span == 2) add_and_subtract_pairs(x, size);
    for (span *= 4; span <= size; span *= 4) {
        const int quarter = span / 4, stride = size / span;
        for (Lanes* group = x; group < x + size; group += span) {
            for (int k = 0; k < quarter; ++k) {
                Lanes &a = group[k], &b = (&a)[quarter], &c = (&b)[quarter], &d = (&c)[quarter];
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
    }
}

}  // namespace
}  // namespace gr::sparsebeam::simd
