// Glue for the kernels on many small matrices. Leading axes are batches.
#pragma once

#include "solver.h"

#include <gnuradio/sparsebeam/batches.h>

#include <cmath>

namespace gr::sparsebeam::python {

inline Batch batch_of(const Input<Complex>& matrices) {
    const py::ssize_t rank = matrices.ndim(), M = rank < 2 ? 0 : matrices.shape(rank - 1);
    require(M > 0 && matrices.shape(rank - 2) == M, "the matrices must have shape (..., M, M)");
    return {matrices.data(), std::size_t(matrices.size() / (M * M)), int(M)};
}

inline std::vector<py::ssize_t> shape_of(const py::array& array, int n_dropped = 0) {
    return {array.shape(), array.shape() + array.ndim() - n_dropped};
}

inline Input<Complex> sandwich(const Input<Complex>& outer, const Input<Complex>& matrices) {
    const Batch batch = batch_of(matrices);
    require(matrices.ndim() > 2 && has_shape(outer, {matrices.shape(0), batch.size, batch.size}),
            "the shapes must be (K, M, M) and (K, ..., M, M)");
    Input<Complex> products(shape_of(matrices));
    Complex* out = products.mutable_data();
    if (batch.count > 0) {
        const UnlockedIfLong unlocked(1.0 * matrices.size() * batch.size);
        sparsebeam::sandwich(batch, outer.data(), batch.count / outer.shape(0), out);
    }
    return products;
}

inline Input<Complex> principal(const Input<Complex>& matrices) {
    const Batch batch = batch_of(matrices);
    Input<Complex> vectors(shape_of(matrices, 1));
    Complex* out = vectors.mutable_data();
    {
        const UnlockedIfLong unlocked(1.0 * matrices.size() * batch.size);
        sparsebeam::principal(batch, out);
    }
    return vectors;
}

inline std::pair<Input<double>, Input<Complex>> eigh(const Input<Complex>& matrices) {
    const Batch batch = batch_of(matrices);
    const auto is_finite = [](Complex z) { return std::isfinite(z.real() + z.imag()); };
    require(std::all_of(matrices.data(), matrices.data() + matrices.size(), is_finite),
            "the matrices must be finite");
    Input<double> values(shape_of(matrices, 1));
    Input<Complex> vectors(shape_of(matrices));
    double* levels = values.mutable_data();
    Complex* axes = vectors.mutable_data();
    {
        const UnlockedIfLong unlocked(4.0 * matrices.size() * batch.size);
        sparsebeam::eigh(batch, levels, axes);
    }
    return {values, vectors};
}

}  // namespace gr::sparsebeam::python
