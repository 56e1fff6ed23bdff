// Sub-band arithmetic, with neighbouring bands in the lanes of a vector.
// The NumPy versions are in streaming/numpy_kernels.py.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

const float* spectrum(const Spectra& spectra, int channel, int frame) {
    return spectra.values + 2 * (std::size_t(channel) * spectra.frames + frame) * spectra.bands;
}

void multiply(const float* __restrict x, const float* __restrict by, std::size_t count,
              float* __restrict out) {
    for (std::size_t n = 0; n < count; ++n) out[n] = x[n] * by[n];
}

// The frame is as inverse_frame left it. Each half has `size` floats.
void overlap_add(const float* __restrict frame, const float* __restrict taper, int size,
                 float* __restrict overlap, float* __restrict out) {
    const float scale = 1.0f / size;
    for (int n = 0; n < size; ++n) {
        out[n] = overlap[n] + frame[n] * taper[n] * scale;
        overlap[n] = frame[size + n] * taper[size + n] * scale;
    }
}

// A few bands of some frames, widened to double: row frame * channels + channel.
struct BandPanel {
    Rows rows;
    int channels, frames;
};

void fill(const BandPanel& panel, const Spectra& spectra, int first_frame, int band) {
    for (int frame = 0; frame < panel.frames; ++frame) {
        for (int channel = 0; channel < panel.channels; ++channel) {
            const Floats parts = load(spectrum(spectra, channel, first_frame + frame) + 2 * band);
            Floats sorted;  // every I, then every Q
            for (int lane = 0; lane < float_lanes; ++lane)
                sorted[lane] = parts[2 * lane % float_lanes + lane / double_lanes];
            double* row = real_parts(panel.rows, frame * panel.channels + channel);
            for (int lane = 0; lane < float_lanes; ++lane) row[lane] = sorted[lane];
        }
    }
}

// Entries (i, j) to (i, j + width - 1) of each band's matrix.
template <int width>
void add_band_tile(const BandPanel& panel, int i, int j, double* products) {
    const std::size_t M = panel.channels;
    Vector sums[width] = {};
    for (int frame = 0; frame < panel.frames; ++frame) {
        const Vector own = load(panel.rows, frame * M + i, 0);
        for (int t = 0; t < width; ++t) {
            const Vector other = load(panel.rows, frame * M + j + t, 0);
            sums[t].re = sums[t].re + own.re * other.re + own.im * other.im;
            sums[t].im = sums[t].im + own.im * other.re - own.re * other.im;
        }
    }
    for (int lane = 0; lane < double_lanes; ++lane) {
        double* row = products + 2 * ((lane * M + i) * M + j);
        for (int t = 0; t < width; ++t) {
            row[2 * t] += sums[t].re[lane];
            row[2 * t + 1] += sums[t].im[lane];
        }
    }
}

void add_band_products(const Spectra& spectra, double* scratch, double* products) {
    const int M = spectra.channels;
    for (int first = 0; first < spectra.frames; first += frames_a_pass) {
        const int left = spectra.frames - first;
        const BandPanel panel{
            {scratch, double_lanes}, M, left < frames_a_pass ? left : frames_a_pass};
        for (int band = 0; band < spectra.bands; band += double_lanes) {
            fill(panel, spectra, first, band);
            double* matrices = products + std::size_t{2} * band * M * M;
            for (int i = 0; i < M; ++i) {
                int j = 0;
                for (; j + 4 <= i + 1; j += 4) add_band_tile<4>(panel, i, j, matrices);
                for (; j + 2 <= i + 1; j += 2) add_band_tile<2>(panel, i, j, matrices);
                if (j == i) add_band_tile<1>(panel, i, j, matrices);
            }
        }
    }
}

int weigh_bands(const Spectra& spectra, const float* gains, float* beam) {
    const int length = 2 * spectra.bands;
    int zeroed = 0;
    for (int frame = 0; frame < spectra.frames; ++frame, beam += length) {
        Floats poison{};  // squares overflow long before the inverse transform would
        for (int n = 0; n < length; n += float_lanes) {
            Floats by_real{}, by_imaginary{};
            for (int channel = 0; channel < spectra.channels; ++channel) {
                const Floats x = load(spectrum(spectra, channel, frame) + n);
                const Floats gain = load(gains + channel * length + n);
                by_real += x * i_twice(gain);
                by_imaginary += x * q_twice(gain);
            }
            const Floats y = by_real + times_j(by_imaginary);
            poison += 0.0f * (y * y);
            __builtin_memcpy(beam + n, &y, sizeof y);
        }
        if (total(poison) != 0.0) {
            __builtin_memset(beam, 0, length * sizeof(float));
            ++zeroed;
        }
    }
    return zeroed;
}

}  // namespace
}  // namespace gr::sparsebeam::simd
