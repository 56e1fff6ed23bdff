// Glue for the pilot search.
#pragma once

#include "solver.h"
#include "streams.h"

#include <gnuradio/sparsebeam/pilot.h>

namespace gr::sparsebeam::python {

inline std::pair<Input<float>, Input<std::uint8_t>> score_pilot(const py::sequence& arrays,
                                                                const Input<Sample>& filters,
                                                                int hop, int step) {
    require(py::len(arrays) > 0 && filters.ndim() == 2 && filters.shape(0) <= 256,
            "filters must have shape (up to 256 trials, size)");
    const py::ssize_t length = py::len(arrays[0]), size = filters.shape(1), reach = 4L * hop;
    require(hop > 0 && step > 0 && step % hop == 0, "step must be a whole number of hops");
    require(size >= step + reach && (size & (size - 1)) == 0,
            "the filters' size must be a power of two that covers a step and 4 hops");
    require(length >= reach && (length - reach) % step == 0,
            "each channel must hold whole steps and 4 hops");
    const Span span(arrays, 0, length);
    Input<float> scores(length - reach);
    Input<std::uint8_t> trials(scores.size());
    const PilotFilters matched{filters.data(), int(filters.shape(0)), int(size), hop, step};
    const PilotScores out{scores.mutable_data(), trials.mutable_data()};
    {
        py::gil_scoped_release unlocked;
        sparsebeam::score_pilot(span.channels(), matched, out);
    }
    return {scores, trials};
}

inline py::tuple fit_pilot(const Input<Sample>& spans, const Input<std::complex<double>>& pilot,
                           const Input<double>& rough_turns, double most_turns) {
    require(spans.ndim() == 3 && has_shape(pilot, {spans.shape(2)}) &&
                has_shape(rough_turns, {spans.shape(0)}),
            "spans must have shape (offsets, channels, the pilot's length)");
    require(most_turns >= 0, "most_turns must not be negative");
    const py::ssize_t count = spans.shape(0), M = spans.shape(1), N = spans.shape(2);
    Input<double> turns(count, rough_turns.data()), qualities(count);
    Input<std::complex<double>> vectors({count, M}), residuals({count, M, M}), sent({count, N}),
        beams({count, N});
    const PilotFits out{turns.mutable_data(),     qualities.mutable_data(), vectors.mutable_data(),
                        residuals.mutable_data(), sent.mutable_data(),      beams.mutable_data()};
    {
        const UnlockedIfLong unlocked(1.0 * spans.size() * M);
        sparsebeam::fit_pilot({spans.data(), pilot.data(), int(count), int(M), int(N), most_turns},
                              out);
    }
    return py::make_tuple(turns, qualities, vectors, residuals, sent, beams);
}

inline double sinr_of(const Input<Complex>& weights, const Input<Complex>& vector,
                      const Input<Complex>& residual) {
    const py::ssize_t M = weights.size();
    require(has_shape(vector, {M}) && has_shape(residual, {M, M}),
            "the shapes must be (M,), (M,) and (M, M)");
    return sparsebeam::sinr_of(int(M), weights.data(), vector.data(), residual.data());
}

inline std::tuple<int, double, double> powers_when_on(const Input<Sample>& beam, int length,
                                                      double least) {
    require(beam.ndim() == 1 && length > 0, "the beam must be 1-D, and length positive");
    const Powers found =
        sparsebeam::powers_when_on(beam.data(), beam.size() / length, length, least);
    return {found.count, found.mean, found.most};
}

}  // namespace gr::sparsebeam::python
