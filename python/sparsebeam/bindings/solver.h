// Glue for the selection kernels.
#pragma once

#include "arrays.h"

#include <gnuradio/sparsebeam/admm.h>
#include <gnuradio/sparsebeam/exact_search.h>
#include <gnuradio/sparsebeam/swap_search.h>

#include <chrono>
#include <set>

namespace gr::sparsebeam::python {

inline Problems problems_of(const Input<Complex>& matrices, const Input<Complex>& steering) {
    require(steering.ndim() == 2 && steering.size() > 0, "steering must have shape (K, M)");
    const py::ssize_t K = steering.shape(0), M = steering.shape(1);
    require(has_shape(matrices, {K, M, M}), "the matrices must have shape (K, M, M)");
    return {int(K), int(M), matrices.data(), steering.data()};
}

inline Rules rules_of(const Input<int>& group, const Input<bool>& forced, int antennas,
                      const std::vector<Subset>& starts) {
    const auto in_range = [&](int value) { return 0 <= value && value < antennas; };
    require(has_shape(group, {antennas}) && has_shape(forced, {antennas}) &&
                std::all_of(group.data(), group.data() + antennas, in_range),
            "group and forced need one entry an antenna, with labels in 0..M-1");
    require(!starts.empty(), "the search needs a start");
    for (const Subset& start : starts)
        require(!start.empty() && std::all_of(start.begin(), start.end(), in_range) &&
                    start.size() == starts.front().size() &&
                    std::set<int>(start.begin(), start.end()).size() == start.size(),
                "each start must hold L different antennas");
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
    py::gil_scoped_release unlocked;
    return sparsebeam::admm(setup, iterates[0], iterates[1], iterates[2]);
}

inline std::pair<Subset, int> swap_search(const Input<Complex>& covariances,
                                          const Input<Complex>& steering, const Input<int>& group,
                                          const Input<bool>& forced,
                                          const std::vector<Subset>& starts, int patience) {
    const Problems problems = problems_of(covariances, steering);
    const Rules rules = rules_of(group, forced, problems.antennas, starts);
    py::gil_scoped_release unlocked;
    const SwapResult result =
        sparsebeam::swap_search(problems, rules, starts, patience, raise_if_interrupted);
    return {result.subset, result.steps};
}

inline std::tuple<Subset, bool, std::int64_t> exact_search(
    const Input<Complex>& covariances, const Input<Complex>& steering, const Input<int>& group,
    const Input<bool>& forced, const Subset& start, double time_limit_s) {
    const Problems problems = problems_of(covariances, steering);
    const Rules rules = rules_of(group, forced, problems.antennas, {start});
    const auto began = std::chrono::steady_clock::now();
    const auto should_stop = [&] {
        const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began;
        raise_if_interrupted();
        return spent.count() >= time_limit_s;
    };
    py::gil_scoped_release unlocked;
    const ExactResult result = sparsebeam::exact_search(problems, rules, start, should_stop);
    return {result.subset, result.certified, result.nodes};
}

}  // namespace gr::sparsebeam::python
