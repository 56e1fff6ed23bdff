// Complex rows stored as all real parts, then all imaginary parts: the layout that vectorises.
#pragma once

#include "simd/loops.h"

#include <gnuradio/sparsebeam/problem.h>

namespace gr::sparsebeam {

class Planar {
public:
    Planar(int rows, int columns)
        : stride_(simd::padded(columns)),
          values_(std::size_t{2} * rows * stride_ + 7),
          first_(-reinterpret_cast<std::uintptr_t>(values_.data()) % 64 / sizeof(double)) {}

    Planar(int rows, int columns, const Complex* row_major) : Planar(rows, columns) {
        for (int row = 0; row < rows; ++row)
            for (int column = 0; column < columns; ++column) set(row, column, *row_major++);
    }

    void copy_to(int rows, int columns, Complex* row_major) const {
        for (int row = 0; row < rows; ++row)
            for (int column = 0; column < columns; ++column)
                *row_major++ = {values_[at(row, column)], values_[at(row, column) + stride_]};
    }

    void set(int row, int column, Complex value) {
        values_[at(row, column)] = value.real();
        values_[at(row, column) + stride_] = value.imag();
    }

    simd::Rows from(int row = 0) { return {&values_[at(row, 0)], stride_}; }

private:
    std::size_t at(int row, int column) const {
        return first_ + std::size_t{2} * row * stride_ + column;
    }

    int stride_;
    std::vector<double> values_;  // the padding stays zero
    std::size_t first_;           // on a cache line, so that no vector straddles two
};

}  // namespace gr::sparsebeam
