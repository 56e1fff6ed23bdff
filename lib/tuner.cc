#include "simd/loops.h"

#include <gnuradio/sparsebeam/tuner.h>

#include <algorithm>
#include <memory>
#include <vector>

namespace gr::sparsebeam {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t samples_a_pass = 2048;  // so that the mixed samples stay in the first cache

const float* parts(const Sample* samples) { return reinterpret_cast<const float*>(samples); }
float* parts(Sample* samples) { return reinterpret_cast<float*>(samples); }

// A load that straddles two cache lines costs double.
Sample* aligned_room(std::vector<Sample>& storage, std::size_t count) {
    storage.resize(count + cache_line / sizeof(Sample));
    void* first = storage.data();
    std::size_t bytes = storage.size() * sizeof(Sample);
    return static_cast<Sample*>(std::align(cache_line, count * sizeof(Sample), first, bytes));
}

}  // namespace

void tune(const Joined& samples, std::size_t n_fresh, const Sample* oscillator,
          const Lowpass& lowpass, Sample* out, Sample* rest) {
    const simd::Loops& loops = simd::active();
    const simd::Fir fir{lowpass.taps, lowpass.length, lowpass.decimation};
    const std::size_t pass = std::max(samples_a_pass, lowpass.length);
    std::vector<Sample> storage;
    Sample* const mixed = aligned_room(storage, std::max(samples.n_kept, lowpass.length) + pass);
    std::copy_n(samples.kept, samples.n_kept, mixed);

    std::size_t held = samples.n_kept, done = 0;
    do {
        const std::size_t fresh = std::min(pass, n_fresh - done);
        loops.mix(parts(samples.fresh + done), parts(oscillator + done), fresh,
                  parts(mixed + held));
        held += fresh;
        done += fresh;
        if (const std::size_t count = lowpass.outputs_from(held)) {
            loops.decimate(parts(mixed), fir, count, parts(out));
            out += count;
            held -= count * lowpass.decimation;
            const Sample* const needed = mixed + count * lowpass.decimation;
            std::copy(needed, needed + held, mixed);
        }
    } while (done < n_fresh);
    std::copy_n(mixed, held, rest);
}

}  // namespace gr::sparsebeam
