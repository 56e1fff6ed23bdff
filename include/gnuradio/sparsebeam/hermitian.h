// Small jobs on Hermitian matrices, for which a call into NumPy costs more than the work.
#pragma once

#include <gnuradio/sparsebeam/problem.h>

namespace gr::sparsebeam {

// out = (R + R^H) / 2 for `count` matrices. Returns the largest part of an entry of R - R^H over
// that of R, or NaN if R is not finite.
double hermitian_part(int count, int antennas, const Complex* matrices, Complex* out);

// Whether every eigenvalue of every matrix is above `floor`.
bool eigenvalues_exceed(int count, int antennas, const Complex* matrices, double floor);

// Each problem's MVDR beam on the subset: K x M weights, zero off it, and K output powers.
void mvdr_on(const Problems& problems, const Subset& subset, Complex* weights, double* powers);

}  // namespace gr::sparsebeam
