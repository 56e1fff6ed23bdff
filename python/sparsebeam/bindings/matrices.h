// Glue for the small jobs around a search.
#pragma once

#include "solver.h"

#include <gnuradio/sparsebeam/hermitian.h>
#include <gnuradio/sparsebeam/mismatch.h>

namespace gr::sparsebeam::python {

inline std::vector<double> peaks(const Input<Complex>& rows) {
    require(rows.ndim() == 2, "rows must have shape (K, M)");
    std::vector<double> found(rows.shape(0));
    const Complex* entry = rows.data();
    for (double& peak : found)
        for (py::ssize_t m = 0; m < rows.shape(1); ++m)
            if (const double size = std::abs(*entry++); size > peak || std::isnan(size))
                peak = size;
    return found;
}

inline Input<Complex> divided(const Input<Complex>& values, double by, double grid) {
    Input<Complex> quotients(
        std::vector<py::ssize_t>(values.shape(), values.shape() + values.ndim()));
    const double* from = reinterpret_cast<const double*>(values.data());
    double* to = reinterpret_cast<double*>(quotients.mutable_data());
    const py::ssize_t count = 2 * values.size();
    // A sum this large has no finer bits than the grid, which rounds faster than std::rint.
    const double rounder = 0x1.8p52 * grid;
    for (py::ssize_t i = 0; i < count; ++i) to[i] = from[i] / by + rounder - rounder;
    return quotients;
}

inline void require_square(const Input<Complex>& matrices) {
    require(matrices.ndim() == 3 && matrices.shape(1) == matrices.shape(2),
            "the matrices must have shape (K, M, M)");
}

inline std::pair<Input<Complex>, double> hermitian_part(const Input<Complex>& matrices) {
    require_square(matrices);
    const py::ssize_t K = matrices.shape(0), M = matrices.shape(1);
    Input<Complex> part({K, M, M});
    return {part, sparsebeam::hermitian_part(int(K), int(M), matrices.data(), part.mutable_data())};
}

inline bool eigenvalues_exceed(const Input<Complex>& matrices, double floor) {
    require_square(matrices);
    const int K = int(matrices.shape(0)), M = int(matrices.shape(1));
    const UnlockedIfLong unlocked(1.0 * K * M * M * M / 6);
    return sparsebeam::eigenvalues_exceed(K, M, matrices.data(), floor);
}

inline std::pair<Input<Complex>, std::vector<double>> mvdr_on(const Input<Complex>& covariances,
                                                              const Input<Complex>& steering,
                                                              const Subset& subset) {
    const Problems problems = problems_of(covariances, steering);
    require_subset(subset, problems.antennas);
    Input<Complex> weights({problems.count, problems.antennas});
    Complex* out = weights.mutable_data();
    std::vector<double> powers(problems.count);
    {
        const UnlockedIfLong unlocked(problems.count * std::pow(subset.size(), 3) / 6);
        sparsebeam::mvdr_on(problems, subset, out, powers.data());
    }
    return {weights, powers};
}

inline Input<double> gamma_at_edge(const Input<double>& heights, const Input<double>& shares,
                                   double mismatch) {
    require(shares.ndim() == 2 && has_shape(heights, {shares.shape(0), shares.shape(1)}) &&
                shares.size() > 0,
            "heights and shares must both have shape (K, M)");
    Input<double> gamma({shares.shape(0), py::ssize_t{1}});
    for (py::ssize_t k = 0; k < shares.shape(0); ++k)
        *gamma.mutable_data(k) = sparsebeam::gamma_at_edge(int(shares.shape(1)), heights.data(k),
                                                           shares.data(k), mismatch);
    return gamma;
}

}  // namespace gr::sparsebeam::python
