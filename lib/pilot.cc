#include "simd/loops.h"

#include <gnuradio/sparsebeam/pilot.h>

#include <cmath>
#include <vector>

namespace gr::sparsebeam {
namespace {

// exp(-2 pi j k / size) for k below size. They are kept, since a stream asks for one size only.
const std::vector<Sample>& twiddles(int size) {
    thread_local std::vector<Sample> turns;
    if (int(turns.size()) != size) {
        turns.resize(size);
        for (int k = 0; k < size; ++k) turns[k] = Sample(std::polar(1.0, -2 * M_PI * k / size));
    }
    return turns;
}

// In the order in which the loop's transform leaves its bins, and with the inverse's 1 / size.
std::vector<Sample> bit_reversed(const PilotFilters& filters) {
    const int size = filters.size;
    std::vector<Sample> spectra(std::size_t(filters.count) * size);
    for (int k = 0, reversed = 0; k < size; ++k) {
        for (std::size_t row = 0; row < spectra.size(); row += size)
            spectra[row + k] = filters.spectra[row + reversed] / float(size);
        int bit = size / 2;
        for (; reversed & bit; bit /= 2) reversed ^= bit;
        reversed |= bit;
    }
    return spectra;
}

const float* parts(const Sample* samples) { return reinterpret_cast<const float*>(samples); }

}  // namespace

void score_pilot(const Channels& channels, const PilotFilters& filters, const PilotScores& out) {
    const std::vector<Sample> spectra = bit_reversed(filters);
    std::vector<const float*> x;
    for (int m = 0; m < channels.count; ++m) x.push_back(parts(channels.samples[m]));
    const int frames = int((channels.length - simd::hops_a_pilot * filters.hop) / filters.step);
    const simd::PilotJob job{x.data(),
                             parts(spectra.data()),
                             parts(twiddles(filters.size).data()),
                             channels.count,
                             frames,
                             filters.count,
                             filters.size,
                             filters.hop,
                             filters.step,
                             out.scores,
                             out.trials};

    struct alignas(64) Line {
        char bytes[64];
    };
    thread_local std::vector<Line> scratch;
    const simd::Loops& loops = simd::active();
    scratch.resize(loops.pilot_scratch_bytes(job) / sizeof(Line) + 1);
    loops.score_pilot(job, scratch.data());
}

}  // namespace gr::sparsebeam
