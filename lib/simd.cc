#include "simd/loops.h"

#include <gnuradio/sparsebeam/simd.h>

#include <atomic>
#include <stdexcept>

namespace gr::sparsebeam {
namespace {

struct Choice {
    std::string name;
    const simd::Loops* loops;
};

std::vector<Choice> detect() {
#if defined(SPARSEBEAM_X86)
    __builtin_cpu_init();
    std::vector<Choice> found{{"sse2", &simd::baseline}};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        found.push_back({"avx2", &simd::avx2});
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
            found.push_back({"avx512", &simd::avx512});
    }
    return found;
#elif defined(__ARM_NEON)
    return {{"neon", &simd::baseline}};
#else
    return {{"generic", &simd::baseline}};
#endif
}

const std::vector<Choice> usable = detect();
std::atomic<const Choice*> chosen{&usable.back()};

}  // namespace

const simd::Loops& simd::active() { return *chosen.load()->loops; }

std::vector<std::string> simd_levels() {
    std::vector<std::string> names;
    for (const Choice& choice : usable) names.push_back(choice.name);
    return names;
}

std::string simd_level() { return chosen.load()->name; }

void set_simd_level(const std::string& name) {
    for (const Choice& choice : usable) {
        if (choice.name == name) {
            chosen = &choice;
            return;
        }
    }
    throw std::invalid_argument("this processor cannot run the SIMD level " + name);
}

}  // namespace gr::sparsebeam
