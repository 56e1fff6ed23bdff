// The iteration of "Sparse Array Beamformer Design via ADMM", for K problems with one support.
#pragma once

#include <gnuradio/sparsebeam/problem.h>

namespace gr::sparsebeam {

struct AdmmSetup {
    int problems;              // K
    int antennas;              // M
    const Complex* smoothers;  // K x M x M: rho (2 R + rho I)^-1
    const Complex* steering;   // K x M
    const double* threshold;   // M: lambda / rho for each antenna
    bool reweighted;           // Algorithm 2: divide the threshold by |v| + epsilon
    double epsilon;
    int max_iterations;
    double tolerance;  // on ||w - v||
};

// Iterates from v and u, each K x M, and updates them in place. Returns the iterations done.
int admm(const AdmmSetup& setup, Complex* w, Complex* v, Complex* u);

// Iterates from v = start and u = 0, and gives each antenna's norm over its K weights. Single
// precision, so that weights equal by symmetry tie whatever their last bits are.
int admm_sizes(const AdmmSetup& setup, const Complex* start, float* sizes);

}  // namespace gr::sparsebeam
