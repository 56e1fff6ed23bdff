// Glue for the Tuner's kernel.
#pragma once

#include "streams.h"

#include <gnuradio/sparsebeam/tuner.h>

namespace gr::sparsebeam::python {

inline std::pair<Input<Sample>, Input<Sample>> tune(
    const Input<Sample>& kept, const py::sequence& arrays, py::ssize_t start, py::ssize_t stop,
    const Input<Sample>& oscillator, const Input<float>& taps, py::ssize_t decimation) {
    const Span span(arrays, start, stop);
    const Channels channels = span.channels();
    require(kept.ndim() == 2 && kept.shape(0) == channels.count, "kept needs one row a channel");
    require(has_shape(oscillator, {stop - start}), "the oscillator needs one entry a sample");
    require(taps.size() % 16 == 0 && 0 < decimation && 2 * decimation <= taps.size(),
            "the filter's length must be a multiple of 8, and no less than the decimation");
    const Lowpass lowpass{taps.data(), std::size_t(taps.size() / 2), std::size_t(decimation)};
    const py::ssize_t M = channels.count, n_kept = kept.shape(1), total = n_kept + stop - start;
    const py::ssize_t count = lowpass.outputs_from(total), n_rest = total - count * decimation;

    Input<Sample> outputs({M, count}), rest({M, n_rest});
    Sample *out = outputs.mutable_data(), *next = rest.mutable_data();
    {
        py::gil_scoped_release unlocked;
        for (py::ssize_t m = 0; m < M; ++m) {
            const Joined joined{kept.data() + m * n_kept, std::size_t(n_kept), channels.samples[m]};
            sparsebeam::tune(joined, channels.length, oscillator.data(), lowpass, out + m * count,
                             next + m * n_rest);
        }
    }
    return {outputs, rest};
}

}  // namespace gr::sparsebeam::python
