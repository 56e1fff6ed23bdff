// Finding a pilot. scan.py and fit.py in steering/pilot/ explain these, and do the same in NumPy.
#pragma once

#include <gnuradio/sparsebeam/streams.h>

namespace gr::sparsebeam {

struct PilotFilters {
    const Sample* spectra;  // count x size: one matched filter for each trial carrier offset
    int count;
    int size;  // a power of two, and at least step + 4 hop
    int hop;
    int step;  // the positions that one frame scores: a multiple of hop
};

// One entry for each position.
struct PilotScores {
    float* scores;
    std::uint8_t* trials;  // the filter that gave the score
};

// channels holds whole frames, and then 4 hops more.
void score_pilot(const Channels& channels, const PilotFilters& filters, const PilotScores& out);

struct PilotSpans {
    const Sample* samples;  // count x channels x length, all finite
    const std::complex<double>* pilot;
    int count, channels, length;
    double most_turns;
};

// As Fits in fit.py. turns comes in as each span's rough carrier offset.
struct PilotFits {
    double *turns, *qualities;
    std::complex<double>*vectors, *residuals, *sent, *beams;
};

void fit_pilot(const PilotSpans& spans, const PilotFits& out);

// |w^H a|^2 / w^H R w.
double sinr_of(int channels, const std::complex<double>* weights,
               const std::complex<double>* vector, const std::complex<double>* residual);

struct Powers {
    int count;
    double mean, most;
};

// Of the variances of `count` stretches of a beam, those that are finite and above `least`.
Powers powers_when_on(const Sample* beam, std::size_t count, int length, double least);

}  // namespace gr::sparsebeam
