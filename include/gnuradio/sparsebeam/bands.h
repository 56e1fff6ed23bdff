// The steps around the Fourier transforms of the wideband path.
#pragma once

#include <gnuradio/sparsebeam/streams.h>

namespace gr::sparsebeam {

// One channel: the samples kept from earlier calls, then the new ones.
struct Joined {
    const Sample* kept;
    std::size_t n_kept;
    const Sample* fresh;

    Joined from(std::size_t n) const {
        return n < n_kept ? Joined{kept + n, n_kept - n, fresh} : Joined{kept, 0, fresh + (n - n_kept)};
    }
};

struct Spectra {
    const Sample* values;  // channels x frames x bands
    int channels, frames;
    int bands;  // a multiple of 8
};

// Half-overlapped frames of `length` samples, each times the taper: one entry for each I and Q.
void cut_frames(const Joined& samples, const float* taper, int length, int count, Sample* frames);

// Adds the sum over the frames of x x^H to the lower triangle of each band's matrix. It works in
// double precision, since rounding would otherwise bury the noise under a 60 dB jammer.
void add_band_products(const Spectra& spectra, std::complex<double>* products);

// beam = the sum over the channels of gains (channels x bands) times spectra, as frames x bands.
// A frame too large for the inverse transform, or not finite, is zeroed. Returns how many were.
int weigh_bands(const Spectra& spectra, const Sample* gains, Sample* beam);

}  // namespace gr::sparsebeam
