// The root that robust steering needs: see solver/mismatch.py.
#pragma once

namespace gr::sparsebeam {

// Solves sum(shares / (1 + gamma heights)^2) = mismatch for gamma. The shares sum to 1.
double gamma_at_edge(int length, const double* heights, const double* shares, double mismatch);

}  // namespace gr::sparsebeam
