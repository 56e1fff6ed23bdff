#include <gnuradio/sparsebeam/mismatch.h>

#include <cmath>

namespace gr::sparsebeam {

// Newton's method on 1 / sqrt(sum), which is concave in gamma.
double gamma_at_edge(int length, const double* heights, const double* shares, double mismatch) {
    double gamma = 0.0;
    for (int step = 0; step < 100; ++step) {
        double distance_squared = 0.0, slope = 0.0;
        for (int i = 0; i < length; ++i) {
            const double damping = 1.0 / (1.0 + gamma * heights[i]);
            const double term = shares[i] * damping * damping;
            distance_squared += term;
            slope += term * damping * heights[i];
        }
        const double excess = std::sqrt(distance_squared / mismatch) - 1.0;
        gamma += excess * distance_squared / slope;
        if (excess < 1e-5) break;
    }
    return gamma;
}

}  // namespace gr::sparsebeam
