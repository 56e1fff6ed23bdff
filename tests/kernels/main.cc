// Runs every check at each SIMD level that this processor has.
#include "check.h"

#include <gnuradio/sparsebeam/simd.h>

#include <iostream>

int main() {
    using namespace gr::sparsebeam;
    int passed = 0, failed = 0;
    for (const std::string& level : simd_levels()) {
        set_simd_level(level);
        for (const auto& [name, check] : checks()) {
            try {
                check();
                ++passed;
            } catch (const std::exception& error) {
                std::cout << "FAILED " << name << " (" << level << "), " << error.what() << '\n';
                ++failed;
            }
        }
    }
    std::cout << "kernels: " << passed << " passed, " << failed << " failed\n";
    return failed || !passed;
}
