// Glue for the kernels of the wideband path.
#pragma once

#include "solver.h"
#include "streams.h"

#include <gnuradio/sparsebeam/bands.h>

namespace gr::sparsebeam::python {

inline std::pair<Input<Sample>, Input<Sample>> cut_frames(const Input<Sample>& kept,
                                                          const py::sequence& arrays,
                                                          py::ssize_t start, py::ssize_t stop,
                                                          const std::vector<int>& wanted,
                                                          const Input<float>& taper) {
    const Span span(arrays, start, stop);
    const Channels channels = span.channels();
    require(kept.ndim() == 2 && kept.shape(0) == channels.count, "kept needs one row a channel");
    require(taper.size() > 0 && taper.size() % 4 == 0, "a frame must have two equal halves");
    require_subset(wanted, channels.count);
    const py::ssize_t n_kept = kept.shape(1), total = n_kept + stop - start;
    const py::ssize_t length = taper.size() / 2, hop = length / 2;
    const py::ssize_t count = std::max(total / hop - 1, py::ssize_t{0}), used = count * hop;

    Input<Sample> frames({py::ssize_t(wanted.size()), count, length});
    Input<Sample> rest({py::ssize_t(channels.count), total - used});
    Sample *frame = frames.mutable_data(), *next = rest.mutable_data();
    for (int m : wanted) {
        const Joined samples{kept.data() + m * n_kept, std::size_t(n_kept), channels.samples[m]};
        sparsebeam::cut_frames(samples, taper.data(), int(length), int(count), frame);
        frame += count * length;
    }
    for (int m = 0; m < channels.count; ++m)
        for (py::ssize_t n = used; n < total; ++n)
            *next++ = n < n_kept ? kept.data()[m * n_kept + n] : channels.samples[m][n - n_kept];
    return {frames, rest};
}

inline Spectra spectra_of(const Input<Sample>& spectra) {
    require(spectra.ndim() == 3 && spectra.shape(0) > 0 && spectra.shape(2) % 8 == 0,
            "spectra must have shape (channels, frames, bands), with bands a multiple of 8");
    return {spectra.data(), int(spectra.shape(0)), int(spectra.shape(1)), int(spectra.shape(2))};
}

inline void add_band_products(const Input<Sample>& values, py::array products) {
    const Spectra spectra = spectra_of(values);
    Complex* totals =
        output<Complex>(products, {spectra.bands, spectra.channels, spectra.channels});
    const UnlockedIfLong unlocked(1.0 * values.size() * spectra.channels / 2);
    sparsebeam::add_band_products(spectra, totals);
}

inline std::pair<Input<Sample>, int> weigh_bands(const Input<Sample>& values,
                                                 const Input<Sample>& gains) {
    const Spectra spectra = spectra_of(values);
    require(
        gains.ndim() == 3 && has_shape(gains, {gains.shape(0), spectra.channels, spectra.bands}),
        "gains must have shape (beams, channels, bands)");
    Input<Sample> beams({gains.shape(0), values.shape(1), values.shape(2)});
    int zeroed = 0;
    for (py::ssize_t k = 0; k < gains.shape(0) && values.size() > 0; ++k)
        zeroed += sparsebeam::weigh_bands(spectra, gains.data(k), beams.mutable_data(k));
    return {beams, zeroed};
}

}  // namespace gr::sparsebeam::python
