#include "planar.h"

#include <gnuradio/sparsebeam/bands.h>

#include <algorithm>

namespace gr::sparsebeam {
namespace {

const float* parts(const Sample* samples) { return reinterpret_cast<const float*>(samples); }

simd::Spectra for_loops(const Spectra& spectra) {
    return {parts(spectra.values), spectra.channels, spectra.frames, spectra.bands};
}

}  // namespace

void cut_frames(const Joined& samples, const float* taper, int length, int count, Sample* frames) {
    const auto multiply = simd::active().multiply;
    const std::size_t size = length;
    for (std::size_t begin = 0; count-- > 0; begin += size / 2, frames += size) {
        const std::size_t old = std::min(size, samples.n_kept - std::min(begin, samples.n_kept));
        float* out = reinterpret_cast<float*>(frames);
        if (old > 0) multiply(parts(samples.kept + begin), taper, 2 * old, out);
        if (old < size)
            multiply(parts(samples.fresh + (begin + old - samples.n_kept)), taper + 2 * old,
                     2 * (size - old), out + 2 * old);
    }
}

void add_band_products(const Spectra& spectra, std::complex<double>* products) {
    Planar scratch(spectra.channels, simd::padded(1) * simd::frames_a_pass);
    simd::active().add_band_products(for_loops(spectra), scratch.from().values,
                                     reinterpret_cast<double*>(products));
}

int weigh_bands(const Spectra& spectra, const Sample* gains, Sample* beam) {
    return simd::active().weigh_bands(for_loops(spectra), parts(gains),
                                      reinterpret_cast<float*>(beam));
}

}  // namespace gr::sparsebeam
