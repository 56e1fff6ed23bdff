// The pilot's kernels, on a chirp 20 dB above the noise and 20 dB below a jammer.
#include "check.h"

#include <gnuradio/sparsebeam/pilot.h>

#include <algorithm>

namespace gr::sparsebeam {

struct JammedPilot {
    static constexpr int M = 3, length = 64;
    const Exact gains[M] = {{1, 0}, {0, 1}, {-1, 0}};
    std::vector<Exact> pilot;

    JammedPilot() {
        for (int n = 0; n < length; ++n) pilot.push_back(std::polar(1.0, M_PI * n * n / length));
    }

    std::vector<Sample> received(int count, int start, double turns) const {
        auto x = noise<float>(M * count, 1);
        const auto jammer = noise<float>(count, 2);
        for (int m = 0; m < M; ++m) {
            Sample* row = &x[m * count];
            for (int n = 0; n < count; ++n) row[n] = 0.07f * row[n] + 7.0f * jammer[n];
            for (int n = 0; n < length; ++n)
                row[start + n] +=
                    Sample(gains[m] * pilot[n] * std::polar(1.0, 2 * M_PI * turns * n / length));
        }
        return x;
    }
};

CHECK(the_score_peaks_where_the_pilot_starts) {
    const JammedPilot scene;
    const int size = 512, hop = 16, step = 448, positions = 5 * step, start = 1234;
    std::vector<Sample> filters(2 * size);  // the first matches nothing
    for (int k = 0; k < size; ++k)
        for (int n = 0; n < scene.length; ++n)
            filters[size + k] +=
                Sample(std::conj(scene.pilot[n]) * std::polar(0.125, 2 * M_PI * k * n / size));
    const auto x = scene.received(positions + 4 * hop, start, 0);
    const auto rows = rows_of(x, scene.M);
    std::vector<float> scores(positions);
    std::vector<std::uint8_t> trials(positions);
    score_pilot({rows.data(), scene.M, x.size() / scene.M}, {filters.data(), 2, size, hop, step},
                {scores.data(), trials.data()});
    EXPECT(std::max_element(scores.begin(), scores.end()) - scores.begin() == start);
    EXPECT_NEAR(scores[start], 1, 0.05);
    EXPECT(trials[start] == 1);
}

CHECK(the_fit_finds_the_carrier_offset_and_nulls_the_jammer) {
    const JammedPilot scene;
    const int M = scene.M, N = scene.length;
    const auto x = scene.received(N, 0, 0.2);
    double turns = 0, quality = 0;
    std::vector<Exact> vector(M), residual(M * M), sent(N), beam(N);
    fit_pilot({x.data(), scene.pilot.data(), 1, M, N, 1.0},
              {&turns, &quality, vector.data(), residual.data(), sent.data(), beam.data()});
    EXPECT_NEAR(turns, 0.2, 0.02);
    EXPECT_NEAR(quality, 1, 0.01);
    for (int n = 0; n < N; ++n) EXPECT_NEAR(beam[n], sent[n], 0.25);
}

}  // namespace gr::sparsebeam
