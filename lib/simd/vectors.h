// Vectors as wide as the instruction set of this build of loops.cc, on GCC's and Clang's portable
// vector types. Everything here has internal linkage: see loops.h.
#pragma once

#include "loops.h"

#include <utility>

namespace gr::sparsebeam::simd {
namespace {

#if defined(__AVX512F__)
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif

using Doubles = double __attribute__((vector_size(vector_bytes)));
using Floats = float __attribute__((vector_size(vector_bytes)));
constexpr int double_lanes = vector_bytes / sizeof(double);
constexpr int float_lanes = vector_bytes / sizeof(float);

Doubles load(const double* from) {
    Doubles x;
    __builtin_memcpy(&x, from, sizeof x);
    return x;
}

void store(double* to, Doubles x) { __builtin_memcpy(to, &x, sizeof x); }

// Lanes past `count` read as zero.
Floats load(const float* from, std::size_t count = float_lanes) {
    Floats x{};
    __builtin_memcpy(&x, from, count * sizeof(float));
    return x;
}

void store(float* to, Floats x) { __builtin_memcpy(to, &x, sizeof x); }

template <class Vector>
double total(Vector x) {
    constexpr int lanes = sizeof x / sizeof x[0];
    for (int half = lanes / 2; half > 0; half /= 2)
        for (int lane = 0; lane < half; ++lane) x[lane] += x[lane + half];
    return x[0];
}

Doubles root(Doubles x) {
    Doubles roots;
    for (int lane = 0; lane < double_lanes; ++lane) roots[lane] = __builtin_sqrt(x[lane]);
    return roots;
}

// Lane n of the result is lane (n & keep) ^ flip of x. GCC 15 takes a loop that fills the lanes one
// at a time for a use of an uninitialised vector.
template <int keep, int flip, int... lanes>
Floats permuted(Floats x, std::integer_sequence<int, lanes...>) {
    return Floats{x[(lanes & keep) ^ flip]...};
}

using FloatLanes = std::make_integer_sequence<int, float_lanes>;

Floats swap_i_and_q(Floats x) { return permuted<~0, 1>(x, FloatLanes()); }
Floats i_twice(Floats x) { return permuted<~1, 0>(x, FloatLanes()); }
Floats q_twice(Floats x) { return permuted<~1, 1>(x, FloatLanes()); }

// Those lanes of a and b laid end to end.
template <int... lanes>
Floats picked(Floats a, Floats b) {
#ifdef __clang__
    return __builtin_shufflevector(a, b, lanes...);
#else
    using Indices = int __attribute__((vector_size(vector_bytes)));
    return __builtin_shuffle(a, b, Indices{lanes...});
#endif
}

template <int half, int... lanes>
Floats zipped(Floats a, Floats b, std::integer_sequence<int, lanes...>) {
    return picked<(half * float_lanes / 2 + lanes / 2 + lanes % 2 * float_lanes)...>(a, b);
}

template <int odd, int... lanes>
Floats unzipped(Floats a, Floats b, std::integer_sequence<int, lanes...>) {
    return picked<(2 * lanes + odd)...>(a, b);
}

// The first or second half of a[0], b[0], a[1], b[1] and so on.
template <int half>
Floats zipped(Floats a, Floats b) {
    return zipped<half>(a, b, FloatLanes());
}

// The even or odd lanes of a, then of b.
template <int odd>
Floats unzipped(Floats a, Floats b) {
    return unzipped<odd>(a, b, FloatLanes());
}

// Multiplies interleaved I and Q by j.
Floats times_j(Floats x) {
    Floats signs;
    for (int lane = 0; lane < float_lanes; ++lane) signs[lane] = lane % 2 ? 1.0f : -1.0f;
    return swap_i_and_q(x) * signs;
}

// A complex number, or a vector of them.
template <class Part>
struct Pair {
    Part re, im;
};
using Scalar = Pair<double>;
using Vector = Pair<Doubles>;

Vector operator+(Vector a, Vector b) { return {a.re + b.re, a.im + b.im}; }
Vector operator-(Vector a, Vector b) { return {a.re - b.re, a.im - b.im}; }
template <class Part>
Vector operator*(Vector a, Pair<Part> b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
template <class Real>
Vector scaled(Vector a, Real by) {
    return {a.re * by, a.im * by};
}
template <class Part>
Pair<Part> conj(Pair<Part> a) {
    return {a.re, -a.im};
}
template <class Part>
Part norm(Pair<Part> a) {
    return a.re * a.re + a.im * a.im;
}

double* real_parts(Rows rows, int row) { return rows.values + std::size_t{2} * row * rows.stride; }

Scalar entry(Rows rows, int row, int column) {
    const double* re = real_parts(rows, row) + column;
    return {re[0], re[rows.stride]};
}

Vector load(Rows rows, int row, int column) {
    const double* re = real_parts(rows, row) + column;
    return {load(re), load(re + rows.stride)};
}

void store(Rows rows, int row, int column, Vector x) {
    double* re = real_parts(rows, row) + column;
    store(re, x.re);
    store(re + rows.stride, x.im);
}

}  // namespace
}  // namespace gr::sparsebeam::simd
