// NumPy arrays as the kernels need them.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <string>

namespace gr::sparsebeam::python {

namespace py = pybind11;

// Converted on the way in if need be.
template <class T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool holds, const char* what) {
    if (!holds) throw py::value_error(what);
}

inline bool has_shape(const py::array& array, std::initializer_list<py::ssize_t> shape) {
    return std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim());
}

// For results written in place, where a converted copy would swallow them.
template <class T>
T* output(py::array& array, std::initializer_list<py::ssize_t> shape) {
    require(py::isinstance<py::array_t<T, py::array::c_style>>(array) && has_shape(array, shape),
            "an output array has the wrong type, shape or layout");
    return static_cast<T*>(array.mutable_data());
}

}  // namespace gr::sparsebeam::python
