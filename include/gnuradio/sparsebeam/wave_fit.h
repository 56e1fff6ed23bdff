// How well plane waves explain a source. A plan asks a dozen times, of a few small vectors.
#pragma once

#include <complex>

namespace gr::sparsebeam {

// Row-major, with a row for each antenna.
struct Columns {
    const std::complex<double>* values;
    int count;
};

// The share of each wave that lies outside `own`, of what lies outside `hidden`; at least `exact`.
// It is 1 if no more than `least_visible` lies outside `hidden`. Both bases are orthonormal.
void wave_misfits(int antennas, Columns waves, Columns own, Columns hidden, double exact,
                  double least_visible, double* misfits);

}  // namespace gr::sparsebeam
