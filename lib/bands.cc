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

void lag_products(const Complex* own, const Complex* other, int channels, std::size_t length,
                  int shifts, Complex* out) {
    constexpr int most = 264;  // samples that stay in cache. Rows a power of two apart would not
    const std::size_t M = channels;
    Planar near(channels, most), far(channels, most + simd::padded(shifts)),
        sums(channels * channels, shifts);
    for (std::size_t first = 0; first < length; first += most) {
        const int count = int(std::min<std::size_t>(most, length - first));
        for (int m = 0; m < channels; ++m) {
            for (int n = 0; n < count; ++n) near.set(m, n, own[m * length + first + n]);
            for (int n = 0; n < count + shifts - 1; ++n)
                far.set(m, n, other[m * (length + shifts - 1) + first + n]);
        }
        simd::active().add_lag_products(
            {channels, count, shifts, near.from(), far.from(), sums.from()});
    }
    std::vector<Complex> pairs(M * M * shifts);
    sums.copy_to(channels * channels, shifts, pairs.data());
    for (std::size_t i = 0; i < M; ++i)
        for (int shift = 0; shift < shifts; ++shift)
            for (std::size_t j = 0; j < M; ++j) *out++ = pairs[(i * M + j) * shifts + shift];
}

}  // namespace gr::sparsebeam
