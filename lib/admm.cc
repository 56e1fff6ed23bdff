#include "planar.h"

#include <gnuradio/sparsebeam/admm.h>

#include <cmath>

namespace gr::sparsebeam {

int admm(const AdmmSetup& setup, Complex* w, Complex* v, Complex* u) {
    const int K = setup.problems, M = setup.antennas;

    Planar columns(K * M, M);
    const Complex* entry = setup.smoothers;
    for (int k = 0; k < K; ++k)
        for (int i = 0; i < M; ++i)
            for (int j = 0; j < M; ++j) columns.set(k * M + j, i, *entry++);
    std::vector<double> threshold(setup.threshold, setup.threshold + M);
    threshold.resize(simd::padded(M));
    Planar steering(K, M, setup.steering), scratch(1 + K, M);
    Planar planar_w(K, M), planar_v(K, M, v), planar_u(K, M, u);

    const int iterations =
        simd::active().admm({K, M, columns.from(), steering.from(), threshold.data(),
                             setup.reweighted, setup.epsilon, setup.max_iterations, setup.tolerance,
                             planar_w.from(), planar_v.from(), planar_u.from(), scratch.from()});

    planar_w.copy_to(K, M, w);
    planar_v.copy_to(K, M, v);
    planar_u.copy_to(K, M, u);
    return iterations;
}

int admm_sizes(const AdmmSetup& setup, const Complex* start, float* sizes) {
    const int K = setup.problems, M = setup.antennas;
    std::vector<Complex> w(K * M), v(start, start + K * M), u(K * M);
    const int iterations = admm(setup, w.data(), v.data(), u.data());
    for (int m = 0; m < M; ++m) {
        double power = 0.0;
        for (int k = 0; k < K; ++k) power += (w[k * M + m] * std::conj(w[k * M + m])).real();
        sizes[m] = float(std::sqrt(power));
    }
    return iterations;
}

}  // namespace gr::sparsebeam
