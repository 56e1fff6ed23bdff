// The ADMM iteration. Its NumPy version is admm() in solver/numpy_kernels.py.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

// w = v - u, with each antenna's K entries shrunk together toward zero.
void shrink(const AdmmJob& job) {
    for (int m = 0; m < job.antennas; m += double_lanes) {
        Doubles z_power{}, v_power{};
        for (int k = 0; k < job.problems; ++k) {
            z_power += norm(load(job.v, k, m) - load(job.u, k, m));
            v_power += norm(load(job.v, k, m));
        }
        Doubles size = root(z_power);
        if (job.reweighted) size *= root(v_power) + job.epsilon;
        const Doubles threshold = load(job.threshold + m);
        const Doubles kept = size > threshold ? 1.0 - threshold / size : Doubles{};
        for (int k = 0; k < job.problems; ++k)
            store(job.w, k, m, scaled(load(job.v, k, m) - load(job.u, k, m), kept));
    }
}

// The multiple of a that takes w to the nearest point with |a^H w| >= 1.
Scalar projection_step(const AdmmJob& job, int k) {
    Vector products{};
    Doubles a_power{};
    for (int m = 0; m < job.antennas; m += double_lanes) {
        const Vector a = load(job.steering, k, m);
        products = products + conj(a) * load(job.w, k, m);
        a_power += norm(a);
    }
    const Scalar gain{total(products.re), total(products.im)};
    const double size = __builtin_sqrt(norm(gain));
    if (size >= 1.0) return {0.0, 0.0};
    const double spread = 1.0 / total(a_power), reach = (spread - spread * size) / size;
    return size > 0.0 ? Scalar{gain.re * reach, gain.im * reach} : Scalar{spread, 0.0};
}

// Entries m onward of smoother k times a row of x.
Vector smoothed(const AdmmJob& job, int k, Rows x, int row, int m) {
    Vector by_real{}, by_imaginary{};  // four independent sums keep the multipliers busy
    for (int j = 0; j < job.antennas; ++j) {
        const Vector column = load(job.smoothers, k * job.antennas + j, m);
        by_real = by_real + scaled(column, entry(x, row, j).re);
        by_imaginary = by_imaginary + scaled(column, entry(x, row, j).im);
    }
    return {by_real.re - by_imaginary.im, by_real.im + by_imaginary.re};
}

// Projects w, then v = smoother (w + u) and u += w - v. Returns ||w - v||^2.
// The step is smoothed apart from the rest, which so need not wait for its root and division.
double project_and_smooth(const AdmmJob& job, int k) {
    for (int m = 0; m < job.antennas; m += double_lanes)
        store(job.scratch, 0, m, load(job.w, k, m) + load(job.u, k, m));
    const Scalar step = projection_step(job, k);
    for (int m = 0; m < job.antennas; m += double_lanes)
        store(job.v, k, m, smoothed(job, k, job.scratch, 0, m));
    Doubles gap_power{};
    for (int m = 0; m < job.antennas; m += double_lanes) {
        const Vector w = load(job.w, k, m) + load(job.steering, k, m) * step;
        const Vector v = load(job.v, k, m) + load(job.scratch, 1 + k, m) * step;
        store(job.w, k, m, w);
        store(job.v, k, m, v);
        store(job.u, k, m, load(job.u, k, m) + (w - v));
        gap_power += norm(w - v);
    }
    return total(gap_power);
}

int iterate(const AdmmJob& job) {
    for (int k = 0; k < job.problems; ++k)
        for (int m = 0; m < job.antennas; m += double_lanes)
            store(job.scratch, 1 + k, m, smoothed(job, k, job.steering, k, m));
    for (int iteration = 1;; ++iteration) {
        shrink(job);
        double gap_power = 0.0;
        for (int k = 0; k < job.problems; ++k) gap_power += project_and_smooth(job, k);
        if (iteration >= job.max_iterations || gap_power <= job.tolerance * job.tolerance)
            return iteration;
    }
}

// Inlined on a copy of the job, whose pointers no store can then change. The usual K = 1 gets
// its own copy of the code, with no loops over K.
[[gnu::flatten]] int admm(const AdmmJob& shared) {
    AdmmJob job = shared;
    if (job.problems > 1) return iterate(job);
    job.problems = 1;
    return iterate(job);
}

}  // namespace
}  // namespace gr::sparsebeam::simd
