// Glue for the kernels that run on samples.
#pragma once

#include "arrays.h"

#include <gnuradio/sparsebeam/streams.h>

namespace gr::sparsebeam::python {

// Samples start..stop of each array in a sequence. Slicing here spares Python M objects a call.
class Span {
public:
    Span(const py::sequence& arrays, py::ssize_t start, py::ssize_t stop) : length_(stop - start) {
        for (const py::object channel : arrays) {
            const auto& samples = held_.emplace_back(channel);
            require(samples.ndim() == 1 && 0 <= start && start <= stop && stop <= samples.size(),
                    "each channel must be a 1-D array that covers start..stop");
            pointers_.push_back(samples.data() + start);
        }
    }

    Channels channels() const { return {pointers_.data(), int(pointers_.size()), length_}; }

private:
    std::size_t length_;
    std::vector<Input<Sample>> held_;
    std::vector<const Sample*> pointers_;
};

inline void accumulate(const py::sequence& arrays, py::ssize_t start, py::ssize_t stop,
                       float clip_level, py::array products, py::array sums, py::array peak,
                       py::array at_peak) {
    const Span span(arrays, start, stop);
    const int M = span.channels().count;
    const Moments totals{output<std::complex<double>>(products, {M, M}),
                         output<std::complex<double>>(sums, {M}), output<float>(peak, {M}),
                         output<std::int64_t>(at_peak, {M})};
    py::gil_scoped_release unlocked;
    sparsebeam::accumulate(span.channels(), clip_level, totals);
}

// accumulate, on as many equal windows as the totals have rows.
inline void accumulate_windows(const py::sequence& arrays, py::ssize_t start, py::ssize_t stop,
                               float clip_level, py::array products, py::array sums, py::array peak,
                               py::array at_peak) {
    const Span span(arrays, start, stop);
    const int M = span.channels().count;
    const py::ssize_t count = sums.ndim() ? sums.shape(0) : 0;
    require(count > 0 && (stop - start) % count == 0, "the windows must be of one length");
    const Moments first{output<std::complex<double>>(products, {count, M, M}),
                        output<std::complex<double>>(sums, {count, M}),
                        output<float>(peak, {count, M}), output<std::int64_t>(at_peak, {count, M})};
    py::gil_scoped_release unlocked;
    const std::size_t length = (stop - start) / count;
    std::vector<const Sample*> samples(span.channels().samples, span.channels().samples + M);
    for (py::ssize_t row = 0; row < count * M; row += M) {
        sparsebeam::accumulate(
            {samples.data(), M, length}, clip_level,
            {first.products + row * M, first.sums + row, first.peak + row, first.at_peak + row});
        for (const Sample*& channel : samples) channel += length;
    }
}

inline std::size_t weighted_sum(const py::sequence& arrays, py::ssize_t start, py::ssize_t stop,
                                const Input<std::complex<double>>& weights, py::array out) {
    const Span span(arrays, start, stop);
    require(has_shape(weights, {span.channels().count}), "weights need one entry a channel");
    Sample* beam = output<Sample>(out, {stop - start});
    py::gil_scoped_release unlocked;
    return sparsebeam::weighted_sum(span.channels(), weights.data(), beam);
}

inline std::tuple<py::ssize_t, py::ssize_t, std::size_t> watched_sum(
    const py::sequence& arrays, py::ssize_t start, py::ssize_t stop,
    const Input<std::complex<double>>& weights, const Input<std::complex<double>>& probes,
    const Input<std::complex<double>>& expected, double least, double chance, py::ssize_t window,
    py::array out) {
    const Span span(arrays, start, stop);
    const int M = span.channels().count, count = int(expected.size());
    require(has_shape(weights, {M}) && has_shape(probes, {count, M}) && window > 0,
            "weights and each probe need one entry a channel, and a window one sample");
    const Watch watch{probes.data(), expected.data(), count, least, chance, std::size_t(window)};
    Sample* beam = output<Sample>(out, {stop - start});
    py::gil_scoped_release unlocked;
    const Watched result = sparsebeam::watched_sum(span.channels(), weights.data(), watch, beam);
    return {start + result.begin, start + result.end, result.zeroed};
}

inline std::tuple<double, double, double, double> misfit(
    const Input<std::complex<double>>& matrices, const Input<double>& shares) {
    require(matrices.ndim() == 3, "matrices must be (K, M, M)");
    const py::ssize_t count = matrices.shape(0), size = matrices.shape(1);
    require(has_shape(matrices, {count, size, size}) && has_shape(shares, {count, size, size}),
            "matrices and shares must both be (K, M, M)");
    const Misfit found = sparsebeam::misfit(int(count), int(size), matrices.data(), shares.data());
    return {found.lowest, found.highest, found.weighed, found.unweighed};
}

// GNU Radio hands a Python block its buffers as capsules. Its own wrapper builds a class for each
// port on each call, which costs more than the arithmetic does.
inline py::list port_views(const py::sequence& capsules, py::ssize_t length) {
    py::list views;
    for (const py::object capsule : capsules) {
        const void* samples = PyCapsule_GetPointer(capsule.ptr(), nullptr);
        if (!samples) throw py::error_already_set();
        views.append(py::array_t<Sample>(length, static_cast<const Sample*>(samples), capsule));
    }
    return views;
}

}  // namespace gr::sparsebeam::python
