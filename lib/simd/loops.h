// The inner loops, as a table with one copy for each instruction set.
//
// Only plain data crosses this line. An inline function or template used on both sides would be
// merged by the linker, and its AVX copy could end up running on a processor without AVX.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::sparsebeam::simd {

// Rounds a row up to whole vectors of the widest instruction set.
static constexpr int padded(int length) { return (length + 7) / 8 * 8; }

// Complex rows: `stride` real parts, then `stride` imaginary parts, then the next row.
struct Rows {
    double* values;
    int stride;
};

struct AdmmJob {
    int problems, antennas;
    Rows smoothers;           // K * M rows; row k * M + j is column j of smoother k
    Rows steering;            // K rows
    const double* threshold;  // padded M
    bool reweighted;
    double epsilon;
    int max_iterations;
    double tolerance;
    Rows w, v, u;  // K rows each
    Rows scratch;  // 1 row, then K for the smoothed steering vectors
};

struct SwapJob {
    int antennas, size;
    const int* subset;
    Rows extended;  // M rows of [R | a | L zeros]
    Rows ends;      // 2 rows: the diagonal of R, and a
    Rows panel;     // scratch: L + 2 rows as wide as `extended`
    double* costs;  // L x padded M; [i][j] grows by the cost with subset[i] traded for j
};

struct Spectra {
    const float* values;  // channels x frames x bands, each I then Q
    int channels, frames, bands;
};

static constexpr int frames_a_pass = 32;  // of add_band_products, so that its scratch stays cached

struct FrameFft {
    int size;               // a power of two, from 256
    const float* twiddles;  // exp(-2 pi j k / size)
    int* row_of;            // size entries. This and turns are filled by prepare_frame_fft
    void *turns, *scratch;  // size samples each, aligned to 64 bytes
};

struct Batch {
    const double* values;  // count x size x size, each real then imaginary
    std::size_t count;
    int size;
    void* scratch;  // three matrices of the widest vectors, aligned to 64 bytes
};

static constexpr int hops_a_pilot = 4;

struct PilotJob {
    const float* const* x;
    const float *filters, *twiddles;  // trials x size, bit-reversed; exp(-2 pi j k / size)
    int channels, frames, trials, size, hop, step;
    float* scores;  // these two have an entry for each position
    std::uint8_t* best_trials;
};

struct Fir {
    const float* taps;               // one entry for each I and each Q
    std::size_t length, decimation;  // length is a multiple of 8
};

struct Level {
    double real_sum, imaginary_sum;
    float peak;
};

// Sample pointers are interleaved I and Q; lengths count complex samples.
struct Loops {
    int (*admm)(const AdmmJob&);
    double (*score_swaps)(const SwapJob&);  // returns the cost of the subset itself
    void (*multiply)(const float* x, const float* by, std::size_t count, float* out);
    void (*add_band_products)(const Spectra&, double* scratch, double* products);
    int (*weigh_bands)(const Spectra&, const float* gains, float* beam);
    void (*add_lower_products)(const float* const* x, int channels, std::size_t length,
                               double* products);
    Level (*measure_level)(const float* x, std::size_t length);
    std::int64_t (*count_reaching)(const float* x, std::size_t length, float level);
    // Returns whether all came out finite. Adds x[m] conj(out) to any products[m].
    bool (*weighted_sum)(const float* const* x, const float* weights, int channels,
                         std::size_t length, float* out, double* products);
    std::size_t (*pilot_scratch_bytes)(const PilotJob&);
    void (*score_pilot)(const PilotJob&, void* scratch);  // scratch is aligned to 64 bytes
    void (*mix)(const float* x, const float* oscillator, std::size_t length, float* out);
    void (*decimate)(const float* x, const Fir&, std::size_t count, float* out);
    void (*prepare_frame_fft)(const FrameFft&);
    void (*forward_frame)(const FrameFft&, float* frame);
    void (*inverse_frame)(const FrameFft&, float* frame);  // without the factor 1 / size
    void (*overlap_add)(const float* frame, const float* taper, int size, float* overlap, float* out);
    void (*sandwich)(const Batch&, const double* outer, std::size_t repeats, double* out);
    void (*principal)(const Batch&, double* vectors);
    void (*eigh)(const Batch&, double* values, double* vectors);
};

extern const Loops baseline, avx2, avx512;

const Loops& active();

}  // namespace gr::sparsebeam::simd
