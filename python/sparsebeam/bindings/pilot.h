// Glue for the pilot search.
#pragma once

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

}  // namespace gr::sparsebeam::python
