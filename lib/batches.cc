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

void output_power(const Batch& batch, const Complex* weights, std::size_t count, double* powers) {
    const std::size_t M = batch.size;
    for (std::size_t k = 0; k < batch.count; ++k) {
        for (std::size_t n = k; n < count; n += batch.count) {
            const Complex *row = batch.matrices + k * M * M, *w = weights + n * M;
            double power = 0.0;
            for (std::size_t i = 0; i < M; ++i, row += M) {
                Complex sum = 0.5 * row[i].real() * w[i];
                for (std::size_t j = 0; j < i; ++j) sum += row[j] * w[j];
                power += w[i].real() * sum.real() + w[i].imag() * sum.imag();
            }
            powers[n] = 2 * power;
        }
    }
}

void eigh(const Batch& batch, double* values, Complex* vectors) {
    simd::active().eigh(Job(batch).batch, values, parts(vectors));
}

}  // namespace gr::sparsebeam
