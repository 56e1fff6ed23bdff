// The kernels are built for several instruction sets and the best one is picked at run time.
#pragma once

#include <string>
#include <vector>

namespace gr::sparsebeam {

// Those that this processor can run, narrowest first.
std::vector<std::string> simd_levels();

std::string simd_level();

// For tests and benchmarks. Throws std::invalid_argument unless the level is in simd_levels().
void set_simd_level(const std::string& name);

}  // namespace gr::sparsebeam
