#include "simd/loops.h"

#include <gnuradio/sparsebeam/stft.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace gr::sparsebeam {
namespace {

constexpr int shortest = 256, longest = 4096;
constexpr int frames_together = 16;  // more would leave the cache, and fewer add to the totals often

float* parts(Sample* samples) { return reinterpret_cast<float*>(samples); }

// Uninitialised samples that begin on a cache line.
class Buffer {
public:
    explicit Buffer(std::size_t count) : lines_(new Line[count / 8 + 1]) {}
    Sample* data() const { return reinterpret_cast<Sample*>(lines_.get()); }

private:
    struct alignas(64) Line {
        float parts[16];
    };
    std::unique_ptr<Line[]> lines_;
};

std::vector<Sample> twiddles_for(int length) {
    static const std::vector<Sample> finest = [] {
        std::vector<Sample> all(longest);
        for (int k = 0; k < longest; ++k) all[k] = Sample(std::polar(1.0, -2 * M_PI * k / longest));
        return all;
    }();
    std::vector<Sample> twiddles(length);
    for (int k = 0; k < length; ++k) twiddles[k] = finest[k * (longest / length)];
    return twiddles;
}

class Transformer {
public:
    explicit Transformer(const Frames& frames)
        : frames_(frames), loops_(simd::active()), twiddles_(twiddles_for(frames.length)),
          row_of_(frames.length), turns_(frames.length), scratch_(frames.length),
          fft_{frames.length, parts(twiddles_.data()), row_of_.data(), turns_.data(),
               scratch_.data()} {
        loops_.prepare_frame_fft(fft_);
    }

    // Frames first..first + count, as channels x count x length.
    Spectra analyse(int first, int count, Sample* values) const {
        const int length = frames_.length;
        Sample* frame = values;
        for (const Joined& channel : frames_.channels) {
            for (int n = first; n < first + count; ++n, frame += length) {
                cut_frames(channel.from(std::size_t(n) * length / 2), frames_.taper, length, 1, frame);
                loops_.forward_frame(fft_, parts(frame));
            }
        }
        return {values, int(frames_.channels.size()), count, length};
    }

    // One hop of samples from one spectrum, which is overwritten.
    void synthesise(Sample* spectrum, Sample* overlap, Sample* out) const {
        loops_.inverse_frame(fft_, parts(spectrum));
        loops_.overlap_add(parts(spectrum), frames_.taper, frames_.length, parts(overlap), parts(out));
    }

private:
    const Frames& frames_;
    const simd::Loops& loops_;
    std::vector<Sample> twiddles_;
    std::vector<int> row_of_;
    Buffer turns_, scratch_;
    simd::FrameFft fft_;
};

}  // namespace

bool can_transform(int length) {
    return length >= shortest && length <= longest && (length & (length - 1)) == 0;
}

void add_frame_products(const Frames& frames, std::complex<double>* products) {
    const Transformer transformer(frames);
    const int most = std::min(frames_together, frames.count);
    const Buffer spectra(frames.channels.size() * most * frames.length);
    for (int first = 0; first < frames.count; first += most) {
        const int count = std::min(most, frames.count - first);
        add_band_products(transformer.analyse(first, count, spectra.data()), products);
    }
}

int filter_frames(const Frames& frames, const Sample* gains, int beams, Sample* overlap,
                  Sample* out) {
    const Transformer transformer(frames);
    const std::size_t hop = frames.length / 2, size = frames.channels.size() * frames.length;
    const Buffer values(size), beam(frames.length);
    int zeroed = 0;
    for (int n = 0; n < frames.count; ++n) {
        const Spectra spectra = transformer.analyse(n, 1, values.data());
        for (std::size_t k = 0; k < std::size_t(beams); ++k) {
            zeroed += weigh_bands(spectra, gains + k * size, beam.data());
            transformer.synthesise(beam.data(), overlap + k * hop, out + (k * frames.count + n) * hop);
        }
    }
    return zeroed;
}

}  // namespace gr::sparsebeam
