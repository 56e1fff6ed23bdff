// The kernels that touch every sample, against plain loops in double precision.
#include "check.h"

#include <gnuradio/sparsebeam/bands.h>
#include <gnuradio/sparsebeam/streams.h>

namespace gr::sparsebeam {

CHECK(a_window_has_its_covariance_and_mean) {
    for (const int M : {1, 2, 5, 13}) {
        for (const std::size_t N : {37, 4099}) {
            auto x = noise<float>(M * N, 1);
            const auto rows = rows_of(x, M);
            std::vector<Exact> covariance(M * M), mean(M);
            EXPECT(measure({rows.data(), M, N}, 100, covariance.data(), mean.data()));
            for (int i = 0; i < M; ++i) {
                for (int j = 0; j < M; ++j) {
                    Exact sum, product;
                    for (std::size_t n = 0; n < N; ++n) {
                        sum += rows[i][n];
                        product += rows[i][n] * std::conj(rows[j][n]);
                    }
                    EXPECT_NEAR(mean[i], sum / double(N), 1e-5);
                    EXPECT_NEAR(covariance[i * M + j], product / double(N), 1e-5);
                }
            }
            EXPECT(!measure({rows.data(), M, N}, 0.1f, covariance.data(), mean.data()));
            x.back() = NAN;
            EXPECT(!measure({rows.data(), M, N}, 100, covariance.data(), mean.data()));
        }
    }
}

CHECK(a_weighted_sum_zeroes_what_is_not_finite) {
    const int M = 5;
    const std::size_t N = 1003, bad = 700;
    auto x = noise<float>(M * N, 2);
    auto weights = noise<double>(M, 3);
    x[bad] = INFINITY;
    x[N + 9] = NAN;  // on a channel that is not in use
    weights[1] = 0;
    const auto rows = rows_of(x, M);
    std::vector<Sample> beam(N);
    EXPECT(weighted_sum({rows.data(), M, N}, weights.data(), beam.data()) == 1);
    for (std::size_t n = 0; n < N; ++n) {
        Exact sum;
        for (const int m : {0, 2, 3, 4}) sum += std::conj(weights[m]) * Exact(rows[m][n]);
        EXPECT_NEAR(beam[n], n == bad ? 0 : sum, 1e-5);
    }
}

CHECK(a_watched_sum_stops_at_the_window_that_changes) {
    auto x = noise<float>(4000, 4);
    for (std::size_t n = 2000; n < 4000; ++n) x[n] *= 3;
    const auto rows = rows_of(x, 1);
    const Exact one = 1, power = 2;
    std::vector<Sample> beam(x.size());
    const Watch watch{&one, &power, 1, 1.0, 0.0, 1000};
    const Watched failed = watched_sum({rows.data(), 1, x.size()}, &one, watch, beam.data());
    EXPECT(failed.begin == 2000 && failed.end == 3000);
    EXPECT_NEAR(beam[2999], x[2999], 0);
}

CHECK(frames_overlap_by_half_across_calls) {
    const int length = 24, count = 4, kept = 17;
    const auto x = noise<float>(60, 5);
    std::vector<float> taper(2 * length);
    for (int n = 0; n < 2 * length; ++n) taper[n] = float(n / 2);
    std::vector<Sample> frames(count * length);
    cut_frames({x.data(), kept, &x[kept]}, taper.data(), length, count, frames.data());
    for (int frame = 0; frame < count; ++frame)
        for (int n = 0; n < length; ++n)
            EXPECT_NEAR(frames[frame * length + n], x[frame * length / 2 + n] * float(n), 1e-5);
}

CHECK(each_band_has_its_products_and_its_beam) {
    const int M = 3, F = 21, B = 24;
    const auto x = noise<float>(M * F * B, 6), gains = noise<float>(M * B, 7);
    const auto at = [&](int m, int frame, int band) {
        return Exact(x[(m * F + frame) * B + band]);
    };
    std::vector<Exact> products(B * M * M);
    std::vector<Sample> beam(F * B);
    add_band_products({x.data(), M, F, B}, products.data());
    EXPECT(weigh_bands({x.data(), M, F, B}, gains.data(), beam.data()) == 0);
    for (int band = 0; band < B; ++band) {
        for (int i = 0; i < M; ++i) {
            for (int j = 0; j <= i; ++j) {
                Exact sum;
                for (int f = 0; f < F; ++f) sum += at(i, f, band) * std::conj(at(j, f, band));
                EXPECT_NEAR(products[(band * M + i) * M + j], sum, 1e-10);
            }
        }
        for (int f = 0; f < F; ++f) {
            Exact sum;
            for (int m = 0; m < M; ++m) sum += Exact(gains[m * B + band]) * at(m, f, band);
            EXPECT_NEAR(beam[f * B + band], sum, 1e-5);
        }
    }
}

}  // namespace gr::sparsebeam
