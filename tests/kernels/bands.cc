// The fused transforms and the batches of matrices, against their definitions.
#include "check.h"

#include <gnuradio/sparsebeam/batches.h>
#include <gnuradio/sparsebeam/stft.h>

namespace gr::sparsebeam {

CHECK(a_frame_has_its_fourier_transform) {
    for (const int N : {256, 512, 1024, 2048, 4096}) {
        const auto x = noise<float>(N, 1);
        auto spectrum = x;
        transform_frames(spectrum.data(), N, 1);
        for (int k = 1; k < N; k += N / 8 + 1) {
            Exact sum;
            for (int n = 0; n < N; ++n) sum += Exact(x[n]) * std::polar(1.0, -2 * M_PI * k * n / N);
            EXPECT_NEAR(spectrum[k], sum, 2e-4);
        }
    }
}

CHECK(flat_gains_give_the_samples_back) {
    const int N = 256, hop = N / 2, count = 4, kept = 17;
    const auto x = noise<float>((count + 1) * hop, 2);
    std::vector<float> taper(2 * N);
    for (int n = 0; n < 2 * N; ++n) taper[n] = float(std::sin(M_PI * (n / 2) / N));
    const Sample gain{0, 2};
    std::vector<Sample> gains(N, gain), overlap(hop), out(count * hop);
    const Frames frames{{{x.data(), kept, &x[kept]}}, taper.data(), N, count};
    EXPECT(filter_frames(frames, gains.data(), 1, overlap.data(), out.data()) == 0);
    for (int n = hop; n < count * hop; ++n) EXPECT_NEAR(out[n], gain * x[n], 1e-5);
}

CHECK(each_lag_has_its_products) {
    const int M = 4, N = 300, S = 9;
    const auto own = noise<double>(M * N, 3), other = noise<double>(M * (N + S - 1), 4);
    std::vector<Exact> products(M * S * M);
    lag_products(own.data(), other.data(), M, N, S, products.data());
    for (int k = 0; k < M * S * M; ++k) {
        const int i = k / (S * M), shift = k / M % S, j = k % M;
        Exact sum;
        for (int n = 0; n < N; ++n)
            sum += own[i * N + n] * std::conj(other[j * (N + S - 1) + n + shift]);
        EXPECT_NEAR(products[k], sum, 1e-10);
    }
}

CHECK(eigenvectors_diagonalise_their_matrices) {
    const int M = 5, K = 11;
    const auto x = noise<double>(K * M, 5);
    std::vector<Exact> matrices(K * M * M), axes(K * M * M), rows(K * M * M), diagonal(K * M * M),
        top(K * M);
    for (int n = 0; n < K * M * M; ++n) {
        const int k = n / (M * M), i = n / M % M, j = n % M;
        matrices[n] = 20.0 * x[k * M + i] * std::conj(x[k * M + j]) + double(i == j) * (1 + i);
    }
    const Batch batch{matrices.data(), K, M};
    std::vector<double> values(K * M), powers(K);
    eigh(batch, values.data(), axes.data());
    for (int n = 0; n < K * M * M; ++n)
        rows[n] = std::conj(axes[(n / (M * M) * M + n % M) * M + n / M % M]);
    sandwich(batch, rows.data(), 1, diagonal.data());
    for (int n = 0; n < K * M * M; ++n)
        EXPECT_NEAR(diagonal[n], n / M % M == n % M ? values[n / M] : 0.0, 1e-11);
    principal(batch, top.data());
    output_power(batch, top.data(), K, powers.data());
    for (int k = 0; k < K; ++k) EXPECT_NEAR(powers[k], values[k * M + M - 1], 1e-9);
}

}  // namespace gr::sparsebeam
