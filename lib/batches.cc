#include "planar.h"

#include <gnuradio/sparsebeam/batches.h>

namespace gr::sparsebeam {
namespace {

const double* parts(const Complex* values) { return reinterpret_cast<const double*>(values); }
double* parts(Complex* values) { return reinterpret_cast<double*>(values); }

struct Job {
    explicit Job(const Batch& given)
        : scratch(3 * given.size * given.size, 1),
          batch{parts(given.matrices), given.count, given.size, scratch.from().values} {}

    Planar scratch;
    simd::Batch batch;
};

}  // namespace

void sandwich(const Batch& batch, const Complex* outer, std::size_t repeats, Complex* out) {
    simd::active().sandwich(Job(batch).batch, parts(outer), repeats, parts(out));
}

void principal(const Batch& batch, Complex* vectors) {
    simd::active().principal(Job(batch).batch, parts(vectors));
}

void eigh(const Batch& batch, double* values, Complex* vectors) {
    simd::active().eigh(Job(batch).batch, values, parts(vectors));
}

}  // namespace gr::sparsebeam
