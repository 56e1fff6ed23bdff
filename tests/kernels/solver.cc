// The solver's kernels on R = I + b b^H, whose inverse is I - b b^H / (1 + b^H b).
#include "check.h"

#include <gnuradio/sparsebeam/admm.h>
#include <gnuradio/sparsebeam/exact_search.h>
#include <gnuradio/sparsebeam/hermitian.h>
#include <gnuradio/sparsebeam/mismatch.h>
#include <gnuradio/sparsebeam/swap_search.h>

#include <numeric>

namespace gr::sparsebeam {

struct OneJammer {
    static constexpr int M = 11;
    std::vector<Exact> a = noise<double>(M, 1), b = noise<double>(M, 2), R = identity_plus(1, 1);

    // scale (I + share b b^H)
    std::vector<Exact> identity_plus(double share, double scale) const {
        std::vector<Exact> matrix;
        for (int i = 0; i < M; ++i)
            for (int j = 0; j < M; ++j)
                matrix.push_back(scale * (double(i == j) + share * b[i] * std::conj(b[j])));
        return matrix;
    }

    static Exact inner(const std::vector<Exact>& x, const std::vector<Exact>& y, const Subset& on) {
        Exact sum;
        for (const int m : on) sum += std::conj(x[m]) * y[m];
        return sum;
    }

    double power(const Subset& on) const {
        return 1 / (inner(a, a, on) - std::norm(inner(b, a, on)) / (1.0 + inner(b, b, on))).real();
    }

    Exact weight(int m, const Subset& on) const {
        return power(on) * (a[m] - b[m] * inner(b, a, on) / (1.0 + inner(b, b, on)));
    }

    Problems problems() const { return {1, M, R.data(), a.data()}; }
};

CHECK(mvdr_follows_the_closed_form) {
    const OneJammer scene;
    const Subset subset{1, 4, 5, 10};
    std::vector<Exact> weights(scene.M);
    double power = 0;
    mvdr_on(scene.problems(), subset, weights.data(), &power);
    EXPECT_NEAR(power, scene.power(subset), 1e-12);
    for (const int m : subset) EXPECT_NEAR(weights[m], scene.weight(m, subset), 1e-12);
    EXPECT(eigenvalues_exceed(1, scene.M, scene.R.data(), 0.999));
    EXPECT(!eigenvalues_exceed(1, scene.M, scene.R.data(), 1.001));
}

CHECK(admm_with_no_penalty_reaches_mvdr) {
    const OneJammer scene;
    const int M = scene.M;
    Subset all(M);
    std::iota(all.begin(), all.end(), 0);
    const double rho = 200, jammer = scene.inner(scene.b, scene.b, all).real();
    const auto smoother = scene.identity_plus(-2 / (2 + rho + 2 * jammer), rho / (2 + rho));
    const std::vector<double> threshold(M);
    std::vector<Exact> w(M), v(scene.a), u(M);
    admm({1, M, smoother.data(), scene.a.data(), threshold.data(), false, 1e-10, 5000, 1e-13},
         w.data(), v.data(), u.data());
    // The constraint is on the size of the gain, so its phase is free.
    const Exact gain = scene.inner(scene.a, w, all);
    EXPECT_NEAR(std::abs(gain), 1, 1e-9);
    for (const int m : all) EXPECT_NEAR(w[m] / gain, scene.weight(m, all), 1e-9);
}

CHECK(both_searches_find_what_brute_force_does) {
    const OneJammer scene;
    Subset best{0, 1, 2};
    for (int i = 0; i < scene.M; ++i)
        for (int j = i + 1; j < scene.M; ++j)
            for (int k = j + 1; k < scene.M; ++k)
                if (scene.power({i, j, k}) < scene.power(best)) best = {i, j, k};
    std::ptrdiff_t groups[scene.M];
    std::iota(groups, groups + scene.M, 0);
    const bool forced[scene.M] = {};
    const Subset start{0, 1, 2};
    EXPECT(best != start);
    const auto exact =
        exact_search(scene.problems(), {groups, forced}, start, [] { return false; });
    EXPECT(exact.certified && exact.subset == best);
    EXPECT(swap_search(scene.problems(), {groups, forced}, {start}, 20, [] {}).subset == best);
}

CHECK(gamma_solves_its_equation) {
    const double heights[] = {0.5, 7}, shares[] = {0.25, 0.75};
    const double gamma = gamma_at_edge(2, heights, shares, 0.1);
    EXPECT_NEAR(0.25 / std::pow(1 + 0.5 * gamma, 2) + 0.75 / std::pow(1 + 7 * gamma, 2), 0.1, 1e-6);
}

}  // namespace gr::sparsebeam
