// The quick search for a pilot. steering/pilot/scan.py explains it, and holds its NumPy twin.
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

}  // namespace gr::sparsebeam
