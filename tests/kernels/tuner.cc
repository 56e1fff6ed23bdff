// The Tuner's kernel, against a plain convolution.
#include "check.h"

#include <gnuradio/sparsebeam/tuner.h>

namespace gr::sparsebeam {

CHECK(the_tuner_mixes_filters_and_decimates) {
    const std::size_t kept = 21, fresh = 500, length = 40, decimation = 3;
    const auto x = noise<float>(kept + fresh, 1), oscillator = noise<float>(fresh, 2);
    const auto mixed = [&](std::size_t n) { return n < kept ? x[n] : x[n] * oscillator[n - kept]; };
    std::vector<float> taps(2 * length);
    for (std::size_t n = 0; n < taps.size(); ++n) taps[n] = 1.0f / float(1 + n / 2);
    const Lowpass lowpass{taps.data(), length, decimation};
    const std::size_t count = lowpass.outputs_from(x.size());
    std::vector<Sample> out(count), rest(x.size() - count * decimation);
    tune({x.data(), kept, &x[kept]}, fresh, oscillator.data(), lowpass, out.data(), rest.data());
    for (std::size_t n = 0; n < count; ++n) {
        Exact sum;
        for (std::size_t k = 0; k < length; ++k) sum += taps[2 * k] * mixed(n * decimation + k);
        EXPECT_NEAR(out[n], sum, 1e-4);
    }
    EXPECT_NEAR(rest.back(), mixed(x.size() - 1), 1e-5);
}

}  // namespace gr::sparsebeam
