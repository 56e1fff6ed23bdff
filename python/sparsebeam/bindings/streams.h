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

inline Moments totals_of(int M, py::array& products, py::array& sums, py::array& peak,
                         py::array& at_peak) {
    return {output<std::complex<double>>(products, {M, M}), output<std::complex<double>>(sums, {M}),
            output<float>(peak, {M}), output<std::int64_t>(at_peak, {M})};
}

inline void accumulate(const py::sequence& arrays, py::ssize_t start, py::ssize_t stop,
                       float clip_level, py::array products, py::array sums, py::array peak,
                       py::array at_peak) {
    const Span span(arrays, start, stop);
    const Moments totals = totals_of(span.channels().count, products, sums, peak, at_peak);
    py::gil_scoped_release unlocked;
    sparsebeam::accumulate(span.channels(), clip_level, totals);
}

inline bool plainly_sound(std::size_t length, py::array products, py::array sums, py::array peak,
                          py::array at_peak) {
    const int M = int(sums.size());
    return sparsebeam::plainly_sound(totals_of(M, products, sums, peak, at_peak), M, length);
}

// The covariances and means of equal windows, and whether each is plainly sound.
inline std::tuple<py::array, py::array, std::vector<bool>> measure_windows(
    const py::sequence& arrays, py::ssize_t start, py::ssize_t length, py::ssize_t count,
    float clip_level) {
    require(length > 0 && count > 0, "there must be a window, and samples in it");
    const Span span(arrays, start, start + count * length);
    const py::ssize_t M = span.channels().count;
    py::array_t<std::complex<double>> matrices({count, py::ssize_t{1}, M, M}), means({count, M});
    std::complex<double>*products = matrices.mutable_data(), *sums = means.mutable_data();
    std::vector<bool> sound;
    {
        py::gil_scoped_release unlocked;
        std::vector<const Sample*> samples(span.channels().samples, span.channels().samples + M);
        for (py::ssize_t row = 0; row < count; ++row, products += M * M, sums += M) {
            sound.push_back(
                measure({samples.data(), int(M), std::size_t(length)}, clip_level, products, sums));
            for (const Sample*& channel : samples) channel += length;
        }
    }
    return {matrices, means, sound};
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
