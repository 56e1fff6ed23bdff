// The cost of every single swap, from one factorisation R_S = F F^H of the current subset:
// O(L^2 M) in all, where solving each neighbour afresh takes O(L^4 M).
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

void subtract_row(Rows rows, int target, int source, Scalar times) {
    for (int m = 0; m < rows.stride; m += double_lanes)
        store(rows, target, m, load(rows, target, m) - load(rows, source, m) * times);
}

void scale_row(Rows rows, int row, double by) {
    for (int m = 0; m < rows.stride; m += double_lanes)
        store(rows, row, m, scaled(load(rows, row, m), by));
}

// panel = F^-1 [R_S: | a_S | I]. Its columns S are F^H, so the factor needs no other home.
void substitute_forward(const SwapJob& job) {
    for (int i = 0; i < job.size; ++i) {
        const int antenna = job.subset[i];
        for (int m = 0; m < job.panel.stride; m += double_lanes)
            store(job.panel, i, m, load(job.extended, antenna, m));
        real_parts(job.panel, i)[job.antennas + 1 + i] = 1.0;
        for (int p = 0; p < i; ++p)
            subtract_row(job.panel, i, p, conj(entry(job.panel, p, antenna)));
        scale_row(job.panel, i, 1.0 / __builtin_sqrt(entry(job.panel, i, antenna).re));
    }
}

// panel = R_S^-1 [R_S: | a_S | I].
void substitute_backward(const SwapJob& job) {
    for (int i = job.size - 1; i >= 0; --i) {
        for (int p = i + 1; p < job.size; ++p)
            subtract_row(job.panel, i, p, entry(job.panel, i, job.subset[p]));
        scale_row(job.panel, i, 1.0 / entry(job.panel, i, job.subset[i]).re);
    }
}

// For each antenna j, if it joined the subset: its unnormalised weight goes to panel row L, and
// row L + 1 gets (1 / its Schur complement, the gain a^H R^-1 a of the L + 1 antennas).
void score_additions(const SwapJob& job, double gain) {
    for (int m = 0; m < job.antennas; m += double_lanes) {
        Doubles schur = load(job.ends, 0, m).re;
        Vector residual = load(job.ends, 1, m);
        for (int p = 0; p < job.size; ++p) {
            const Vector column = load(job.panel, p, m);
            schur -= norm(column);
            residual = residual - conj(column) * entry(job.panel, p, job.antennas);
        }
        const Doubles inverse = 1.0 / schur;
        store(job.panel, job.size, m, scaled(residual, inverse));
        store(job.panel, job.size + 1, m, {inverse, gain + norm(residual) * inverse});
    }
}

// Dropping antenna i from those L + 1 loses |weight_i|^2 / (R^-1)_ii of their gain.
void score_removals(const SwapJob& job) {
    const Doubles hopeless = Doubles{} + 1e300;
    for (int i = 0; i < job.size; ++i) {
        const Scalar weight = entry(job.panel, i, job.antennas);
        const double inverse_diagonal = entry(job.panel, i, job.antennas + 1 + i).re;
        double* costs = job.costs + i * padded(job.antennas);
        for (int m = 0; m < job.antennas; m += double_lanes) {
            const Vector coupling = load(job.panel, i, m);
            const Vector shift = coupling * load(job.panel, job.size, m);
            const auto [inverse_schur, widened_gain] = load(job.panel, job.size + 1, m);
            const Doubles lost = norm(Vector{weight.re - shift.re, weight.im - shift.im}) /
                                 (inverse_diagonal + norm(coupling) * inverse_schur);
            const Doubles gain = widened_gain - lost;
            store(costs + m, load(costs + m) + (gain > 0.0 ? 1.0 / gain : hopeless));
        }
    }
}

[[gnu::flatten]] double score_swaps(const SwapJob& shared) {
    const SwapJob job = shared;  // as in admm()
    substitute_forward(job);
    double gain = 0.0;
    for (int p = 0; p < job.size; ++p) gain += norm(entry(job.panel, p, job.antennas));
    score_additions(job, gain);
    substitute_backward(job);
    score_removals(job);
    return 1.0 / gain;
}

}  // namespace
}  // namespace gr::sparsebeam::simd
