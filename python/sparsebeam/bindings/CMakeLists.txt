pybind11_add_module(_native NO_EXTRAS module.cc)
target_link_libraries(_native PRIVATE sparsebeam_kernels)
