// Thousands of small Hermitian matrices at once, where LAPACK would spend its time on the calls.
#pragma once

#include <gnuradio/sparsebeam/problem.h>

namespace gr::sparsebeam {

// Only their lower triangles are read.
struct Batch {
    const Complex* matrices;  // count x size x size
    std::size_t count;
    int size;
};

// out = A R A^H for each R. Each A in `outer` serves `repeats` of them in turn.
void sandwich(const Batch& batch, const Complex* outer, std::size_t repeats, Complex* out);

// Each one's eigenvector of the eigenvalue that is largest in size, roughly, by squaring.
void principal(const Batch& batch, Complex* vectors);

// The rising eigenvalues, and the eigenvectors in columns. The matrices must be finite.
void eigh(const Batch& batch, double* values, Complex* vectors);

}  // namespace gr::sparsebeam
