// One channel of the Tuner: mix, filter and decimate.
#pragma once

#include <gnuradio/sparsebeam/bands.h>

namespace gr::sparsebeam {

struct Lowpass {
    const float* taps;   // one entry for each I and each Q
    std::size_t length;  // in samples: a multiple of 8
    std::size_t decimation;

    std::size_t outputs_from(std::size_t samples) const {
        return samples < length ? 0 : (samples - length) / decimation + 1;
    }
};

// Multiplies the n_fresh new samples by the oscillator; the kept ones are mixed already. Output n
// is the taps times the joined samples from n * decimation on. `rest` gets those that later
// outputs need. The filter may not be shorter than its decimation.
void tune(const Joined& samples, std::size_t n_fresh, const Sample* oscillator,
          const Lowpass& lowpass, Sample* out, Sample* rest);

}  // namespace gr::sparsebeam
