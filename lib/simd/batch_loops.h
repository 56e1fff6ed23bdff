// Many small Hermitian matrices, one in each lane.
// The NumPy versions are in blind/whole_band/numpy_kernels.py.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

constexpr int most_sweeps = 30;  // Jacobi's method takes under ten
constexpr int squarings = 3;

Doubles larger(Doubles a, Doubles b) { return a > b ? a : b; }
Doubles magnitude(Doubles a) { return larger(a, -a); }

// One matrix for each lane, in scratch memory.
struct Square {
    Vector* entries;
    int size;

    Vector& operator()(int i, int j) const { return entries[i * size + j]; }
    Square next() const { return {entries + size * size, size}; }
};

// Matrices first and on of a batch. Lanes past its end repeat the last.
struct Group {
    std::size_t first, count;

    Group(std::size_t from, std::size_t total)
        : first(from), count(total - from < double_lanes ? total - from : double_lanes) {}
    std::size_t at(std::size_t lane) const { return first + (lane < count ? lane : count - 1); }
};

// With `repeats`, each matrix serves that many in turn.
void gather(const double* values, Group group, const Square& to, bool lower_only,
            std::size_t repeats = 1) {
    const int M = to.size;
    const double* matrices[double_lanes];
    for (int lane = 0; lane < double_lanes; ++lane)
        matrices[lane] = values + 2 * (group.at(lane) / repeats) * M * M;
    for (int i = 0; i < M; ++i) {
        for (int j = 0; j < (lower_only ? i + 1 : M); ++j) {
            Vector entry{};
            for (int lane = 0; lane < double_lanes; ++lane) {
                entry.re[lane] = matrices[lane][2 * (i * M + j)];
                entry.im[lane] = matrices[lane][2 * (i * M + j) + 1];
            }
            if (lower_only && i == j) entry.im = Doubles{};
            if (lower_only) to(j, i) = conj(entry);
            to(i, j) = entry;
        }
    }
}

void scatter(const Vector* entries, int length, Group group, double* out) {
    for (std::size_t lane = 0; lane < group.count; ++lane) {
        double* to = out + 2 * (group.first + lane) * length;
        for (int n = 0; n < length; ++n) to[2 * n] = entries[n].re[lane], to[2 * n + 1] = entries[n].im[lane];
    }
}

// Scales a Hermitian matrix so that no product overflows. Returns what it was divided by.
Doubles normalise(const Square& a) {
    Doubles peak = Doubles{} + 1e-300;
    for (int i = 0; i < a.size; ++i)
        for (int j = 0; j <= i; ++j)
            peak = larger(peak, larger(magnitude(a(i, j).re), magnitude(a(i, j).im)));
    const Doubles inverse = 1.0 / peak;
    for (int n = 0; n < a.size * a.size; ++n) a.entries[n] = scaled(a.entries[n], inverse);
    return peak;
}

// Entry (i, j) of a b^H.
Vector row_product(const Square& a, int i, const Square& b, int j) {
    Vector sum{};
    for (int k = 0; k < a.size; ++k) sum = sum + a(i, k) * conj(b(j, k));
    return sum;
}

// out = a b^H, where that is known to be Hermitian.
void hermitian_product(const Square& a, const Square& b, const Square& out) {
    for (int i = 0; i < a.size; ++i) {
        for (int j = 0; j < i; ++j) out(j, i) = conj(out(i, j) = row_product(a, i, b, j));
        out(i, i) = {row_product(a, i, b, i).re, Doubles{}};
    }
}

void sandwich(const Batch& batch, const double* outer, std::size_t repeats, double* out) {
    const int M = batch.size;
    const Square middle{static_cast<Vector*>(batch.scratch), M}, left = middle.next(), half = left.next();
    for (std::size_t first = 0; first < batch.count; first += double_lanes) {
        const Group group(first, batch.count);
        gather(batch.values, group, middle, true);
        gather(outer, group, left, false, repeats);
        for (int i = 0; i < M; ++i)
            for (int j = 0; j < M; ++j) half(i, j) = row_product(left, i, middle, j);
        hermitian_product(half, left, middle);
        scatter(middle.entries, M * M, group, out);
    }
}

void principal(const Batch& batch, double* out) {
    const int M = batch.size;
    for (std::size_t first = 0; first < batch.count; first += double_lanes) {
        const Group group(first, batch.count);
        Square power{static_cast<Vector*>(batch.scratch), M}, spare = power.next();
        gather(batch.values, group, power, true);
        normalise(power);
        for (int round = 0; round < squarings; ++round) {
            hermitian_product(power, power, spare);
            const Square squared = spare;
            spare = power, power = squared;
        }
        // One more product, with the row that has the largest diagonal entry.
        Doubles best = Doubles{} - 1.0, energy{};
        for (int i = 0; i < M; ++i) {
            const auto wins = power(i, i).re > best;
            best = larger(best, power(i, i).re);
            for (int j = 0; j < M; ++j)
                spare(0, j) = {wins ? power(i, j).re : spare(0, j).re, wins ? power(i, j).im : spare(0, j).im};
        }
        Vector* vector = static_cast<Vector*>(batch.scratch) + 2 * M * M;
        for (int i = 0; i < M; ++i) {
            vector[i] = row_product(power, i, spare, 0);
            vector[i].re += 1e-100;  // a zero matrix still gives a direction
            energy += norm(vector[i]);
        }
        const Doubles inverse = 1.0 / root(energy);
        for (int i = 0; i < M; ++i) vector[i] = scaled(vector[i], inverse);
        scatter(vector, M, group, out);
    }
}

// One of Jacobi's rotations, which zeroes a(p, q). Returns the square of what was there.
Doubles rotate(const Square& a, const Square& axes, int p, int q) {
    const Vector off = a(p, q);
    const Doubles square = norm(off), gap = 0.5 * (a(q, q).re - a(p, p).re);
    const Doubles reach = magnitude(gap) + root(gap * gap + square);
    // What is far below rounding is dropped, before it sinks to slow subnormal numbers.
    const Doubles ratio = square > 1e-40 ? 1.0 / (gap < 0.0 ? -reach : reach) : Doubles{};
    const Doubles cosine = 1.0 / root(1.0 + square * ratio * ratio);
    const Vector sine = scaled(off, ratio * cosine);
    const auto turn = [&](Vector& x, Vector& y) {
        const Vector old = x;
        x = scaled(x, cosine) - y * conj(sine);
        y = scaled(y, cosine) + old * sine;
    };
    for (int k = 0; k < a.size; ++k) {
        turn(axes(k, p), axes(k, q));
        if (k == p || k == q) continue;
        turn(a(k, p), a(k, q));
        a(p, k) = conj(a(k, p)), a(q, k) = conj(a(k, q));
    }
    a(p, p).re -= square * ratio, a(q, q).re += square * ratio;
    a(p, q) = a(q, p) = Vector{};
    return square;
}

void diagonalise(const Square& a, const Square& axes) {
    for (int i = 0; i < a.size; ++i)
        for (int j = 0; j < a.size; ++j) axes(i, j) = {Doubles{} + double(i == j), Doubles{}};
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
        Doubles removed{};
        for (int p = 0; p < a.size; ++p)
            for (int q = p + 1; q < a.size; ++q) removed += rotate(a, axes, p, q);
        if (!(total(removed) > 1e-28)) return;
    }
}

void eigh(const Batch& batch, double* values, double* vectors) {
    const int M = batch.size;
    const Square a{static_cast<Vector*>(batch.scratch), M}, axes = a.next();
    for (std::size_t first = 0; first < batch.count; first += double_lanes) {
        const Group group(first, batch.count);
        gather(batch.values, group, a, true);
        const Doubles scale = normalise(a);
        diagonalise(a, axes);
        for (int j = 0; j < M; ++j) {
            Doubles rank{};  // among the rising eigenvalues; equal ones keep their order
            for (int k = 0; k < M; ++k) {
                const auto is_before = k < j ? a(k, k).re <= a(j, j).re : a(k, k).re < a(j, j).re;
                rank = is_before ? rank + 1.0 : rank;
            }
            for (std::size_t lane = 0; lane < group.count; ++lane) {
                const std::size_t row = (first + lane) * M, place = std::size_t(rank[lane]);
                values[row + place] = a(j, j).re[lane] * scale[lane];
                for (int i = 0; i < M; ++i) {
                    double* to = vectors + 2 * ((row + i) * M + place);
                    to[0] = axes(i, j).re[lane], to[1] = axes(i, j).im[lane];
                }
            }
        }
    }
}

}  // namespace
}  // namespace gr::sparsebeam::simd
