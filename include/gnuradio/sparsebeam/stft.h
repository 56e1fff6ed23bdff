// The short-time Fourier transform, fused with what follows it so that no spectrum leaves the cache.
#pragma once

#include <gnuradio/sparsebeam/bands.h>

#include <vector>

namespace gr::sparsebeam {

// Half-overlapped frames of several channels.
struct Frames {
    std::vector<Joined> channels;
    const float* taper;  // one entry for each I and Q
    int length, count;
};

// Whether the functions below take frames of this length: the powers of two from 256 to 4096.
bool can_transform(int length);

// add_band_products() on the frames' spectra.
void add_frame_products(const Frames& frames, std::complex<double>* products);

// weigh_bands() on the frames' spectra for each beam, transformed back, tapered and overlapped.
// gains is beams x channels x length, overlap is beams x hop and carries over to the next call, and
// out is beams x count x hop. Returns how many frames were zeroed.
int filter_frames(const Frames& frames, const Sample* gains, int beams, Sample* overlap,
                  Sample* out);

}  // namespace gr::sparsebeam
