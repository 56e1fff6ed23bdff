// Glue for the kernels of the wideband path.
#pragma once

#include "solver.h"
#include "streams.h"

#include <gnuradio/sparsebeam/stft.h>

#include <numeric>

namespace gr::sparsebeam::python {

// The whole frames in the kept samples and then start..stop, on the wanted channels.
class Framed {
public:
    Framed(const Input<Sample>& kept, const py::sequence& arrays, py::ssize_t start,
           py::ssize_t stop, const std::vector<int>& wanted, const Input<float>& taper)
        : span_(arrays, start, stop) {
        const Channels channels = span_.channels();
        require(kept.ndim() == 2 && kept.shape(0) == channels.count, "kept needs one row a channel");
        require(taper.size() > 0 && taper.size() % 4 == 0, "a frame must have two equal halves");
        require_subset(wanted, channels.count);
        const py::ssize_t n_kept = kept.shape(1), total = n_kept + stop - start;
        const py::ssize_t length = taper.size() / 2, hop = length / 2;
        const py::ssize_t count = std::max(total / hop - 1, py::ssize_t{0}), used = count * hop;
        frames = {{}, taper.data(), int(length), int(count)};
        for (int m : wanted)
            frames.channels.push_back({kept.data() + m * n_kept, std::size_t(n_kept), channels.samples[m]});
        rest = Input<Sample>({py::ssize_t(channels.count), total - used});
        Sample* next = rest.mutable_data();
        for (int m = 0; m < channels.count; ++m)
            for (py::ssize_t n = used; n < total; ++n)
                *next++ = n < n_kept ? kept.data()[m * n_kept + n] : channels.samples[m][n - n_kept];
    }

    py::ssize_t n_channels() const { return py::ssize_t(frames.channels.size()); }
    double n_values() const { return 1.0 * n_channels() * frames.count * frames.length; }
    void require_transform() const {
        require(can_transform(frames.length) && n_channels() > 0,
                "this needs a channel, and frames whose length is a power of two from 256 to 4096");
    }

    Frames frames;
    Input<Sample> rest;  // what every channel must keep for the next call

private:
    Span span_;
};

inline std::pair<Input<Sample>, Input<Sample>> cut_frames(const Input<Sample>& kept,
                                                          const py::sequence& arrays,
                                                          py::ssize_t start, py::ssize_t stop,
                                                          const std::vector<int>& wanted,
                                                          const Input<float>& taper) {
    const Framed framed(kept, arrays, start, stop, wanted, taper);
    const py::ssize_t count = framed.frames.count, length = framed.frames.length;
    Input<Sample> frames({framed.n_channels(), count, length});
    Sample* frame = frames.mutable_data();
    for (const Joined& samples : framed.frames.channels) {
        sparsebeam::cut_frames(samples, taper.data(), int(length), int(count), frame);
        frame += count * length;
    }
    return {frames, framed.rest};
}

inline Input<Sample> add_frame_products(const Input<Sample>& kept, const py::sequence& arrays,
    py::ssize_t start, py::ssize_t stop, const Input<float>& taper, py::array products) {
    std::vector<int> all(arrays.size());
    std::iota(all.begin(), all.end(), 0);
    const Framed framed(kept, arrays, start, stop, all, taper);
    framed.require_transform();
    const py::ssize_t M = framed.n_channels();
    Complex* totals = output<Complex>(products, {framed.frames.length, M, M});
    {
        const UnlockedIfLong unlocked(framed.n_values() * (M + 4) / 2);
        sparsebeam::add_frame_products(framed.frames, totals);
    }
    return framed.rest;
}

inline std::tuple<Input<Sample>, Input<Sample>, int> filter_frames(const Input<Sample>& kept, const py::sequence& arrays,
    py::ssize_t start, py::ssize_t stop, const std::vector<int>& wanted, const Input<float>& taper,
    const Input<Sample>& gains, py::array overlap) {
    const Framed framed(kept, arrays, start, stop, wanted, taper);
    framed.require_transform();
    const py::ssize_t length = framed.frames.length, hop = length / 2;
    require(gains.ndim() == 3 && has_shape(gains, {gains.shape(0), framed.n_channels(), length}),
            "gains must have shape (beams, channels, bands)");
    const py::ssize_t n_beams = gains.shape(0);
    Input<Sample> beams({n_beams, framed.frames.count * hop});
    Sample *carried = output<Sample>(overlap, {n_beams, hop}), *out = beams.mutable_data();
    int zeroed;
    {
        const UnlockedIfLong unlocked(framed.n_values() * (n_beams + 2));
        zeroed = sparsebeam::filter_frames(framed.frames, gains.data(), int(n_beams), carried, out);
    }
    return {beams, framed.rest, zeroed};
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
