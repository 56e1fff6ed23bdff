// Glue for the selection kernels.
#pragma once

#include "arrays.h"

#include <gnuradio/sparsebeam/admm.h>
#include <gnuradio/sparsebeam/exact_search.h>
#include <gnuradio/sparsebeam/swap_search.h>

#include <chrono>
#include <cmath>
#include <optional>

namespace gr::sparsebeam::python {

// Releases the GIL for a job of many multiplications. A brief job keeps it, because winning it
// back from a busy thread takes milliseconds.
class UnlockedIfLong {
public:
    explicit UnlockedIfLong(double work) {
        if (work > 1e5) unlocked_.emplace();
    }

private:
    std::optional<py::gil_scoped_release> unlocked_;
};

inline void require_subset(Subset subset, int antennas) {
    std::sort(subset.begin(), subset.end());
    require(!subset.empty() && subset.front() >= 0 && subset.back() < antennas &&
                std::adjacent_find(subset.begin(), subset.end()) == subset.end(),
            "a subset must hold different antennas, in 0..M-1");
}

// How many subsets there are.
inline double combinations(int antennas, std::size_t size) {
    double count = 1.0;
    for (std::size_t i = 0; i < size; ++i) count *= double(antennas - i) / double(i + 1);
    return count;
}

inline Problems problems_of(const Input<Complex>& matrices, const Input<Complex>& steering) {
    require(steering.ndim() == 2 && steering.size() > 0, "steering must have shape (K, M)");
    const py::ssize_t K = steering.shape(0), M = steering.shape(1);
    require(has_shape(matrices, {K, M, M}), "the matrices must have shape (K, M, M)");
    return {int(K), int(M), matrices.data(), steering.data()};
}

inline Rules rules_of(const Input<std::ptrdiff_t>& group, const Input<bool>& forced, int antennas,
                      const std::vector<Subset>& starts) {
    const auto in_range = [&](std::ptrdiff_t value) { return 0 <= value && value < antennas; };
    require(has_shape(group, {antennas}) && has_shape(forced, {antennas}) &&
                std::all_of(group.data(), group.data() + antennas, in_range),
            "group and forced need one entry an antenna, with labels in 0..M-1");
    require(!starts.empty(), "the search needs a start");
    for (const Subset& start : starts) {
        require_subset(start, antennas);
        require(start.size() == starts.front().size(), "each start must hold L antennas");
    }
    return {group.data(), forced.data()};
}

// Lets Ctrl-C, or another thread (see solver/cancel.py), end a kernel with an exception.
inline void raise_if_interrupted() {
    py::gil_scoped_acquire locked;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    py::module_::import("gnuradio.sparsebeam.solver.cancel").attr("raise_if_cancelled")();
}

inline int admm(const Input<Complex>& smoothers, const Input<Complex>& steering,
                const Input<double>& threshold, py::array w, py::array v, py::array u,
                bool reweighted, double epsilon, int max_iterations, double tolerance) {
    const Problems sizes = problems_of(smoothers, steering);
    const int K = sizes.count, M = sizes.antennas;
    require(has_shape(threshold, {M}), "threshold must have shape (M,)");
    const AdmmSetup setup{K,          M,       smoothers.data(), steering.data(), threshold.data(),
                          reweighted, epsilon, max_iterations,   tolerance};
    Complex* iterates[] = {output<Complex>(w, {K, M}), output<Complex>(v, {K, M}),
                           output<Complex>(u, {K, M})};
    const UnlockedIfLong unlocked(1.0 * max_iterations * K * M * M);
    return sparsebeam::admm(setup, iterates[0], iterates[1], iterates[2]);
}

inline std::pair<std::vector<float>, int> admm_sizes(const Input<Complex>& smoothers,
                                                     const Input<Complex>& steering,
                                                     const Input<Complex>& start,
                                                     const Input<bool>& forced, double threshold,
                                                     double epsilon, int max_iterations,
                                                     double tolerance) {
    const Problems problems = problems_of(smoothers, steering);
    const int K = problems.count, M = problems.antennas;
    require(has_shape(start, {K, M}) && has_shape(forced, {M}),
            "start must have shape (K, M), and forced (M,)");
    std::vector<double> thresholds(M);
    for (int m = 0; m < M; ++m) thresholds[m] = forced.data()[m] ? 0.0 : threshold;
    const AdmmSetup setup{K,    M,       smoothers.data(), steering.data(), thresholds.data(),
                          true, epsilon, max_iterations,   tolerance};
    std::vector<float> sizes(M);
    const UnlockedIfLong unlocked(1.0 * max_iterations * K * M * M);
    const int iterations = sparsebeam::admm_sizes(setup, start.data(), sizes.data());
    return {sizes, iterations};
}

inline std::pair<Subset, int> swap_search(const Input<Complex>& covariances,
                                          const Input<Complex>& steering,
                                          const Input<std::ptrdiff_t>& group,
                                          const Input<bool>& forced,
                                          const std::vector<Subset>& starts, int patience) {
    const Problems problems = problems_of(covariances, steering);
    const Rules rules = rules_of(group, forced, problems.antennas, starts);
    const double step = std::pow(starts.front().size(), 2) * problems.count * problems.antennas;
    const UnlockedIfLong unlocked(step * patience * starts.size());
    const SwapResult result =
        sparsebeam::swap_search(problems, rules, starts, patience, raise_if_interrupted);
    return {result.subset, result.steps};
}

inline std::tuple<Subset, bool, std::int64_t> exact_search(const Input<Complex>& covariances,
                                                           const Input<Complex>& steering,
                                                           const Input<std::ptrdiff_t>& group,
                                                           const Input<bool>& forced,
                                                           const Subset& start,
                                                           double time_limit_s) {
    const Problems problems = problems_of(covariances, steering);
    const Rules rules = rules_of(group, forced, problems.antennas, {start});
    const auto began = std::chrono::steady_clock::now();
    const auto should_stop = [&] {
        const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;
        raise_if_interrupted();
        return spent.count() >= time_limit_s;
    };
    const UnlockedIfLong unlocked(combinations(problems.antennas, start.size()) * problems.count *
                                  problems.antennas);
    const ExactResult result = sparsebeam::exact_search(problems, rules, start, should_stop);
    return {result.subset, result.certified, result.nodes};
}

}  // namespace gr::sparsebeam::python
