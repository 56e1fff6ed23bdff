// What every selection kernel works on.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace gr::sparsebeam {

using Complex = std::complex<double>;
using Subset = std::vector<int>;

// K pairs (R_k, a_k) that share M antennas. The cost of a subset S is the summed MVDR output
// power: the sum over k of 1 / (a_S^H R_S^-1 a_S).
struct Problems {
    int count;                   // K
    int antennas;                // M
    const Complex* covariances;  // K x M x M, Hermitian and positive definite
    const Complex* steering;     // K x M
};

// Which subsets are allowed.
struct Rules {
    const std::ptrdiff_t* group;  // M labels in 0..M-1; a subset holds each label at most once
    const bool* forced;           // M flags; a subset holds every flagged antenna
};

// A long kernel calls this every few milliseconds. It may throw, which abandons the work.
using Checkpoint = std::function<void()>;

// Counts a kernel's multiplications, and says when a few milliseconds' worth have been done.
class WorkMeter {
public:
    bool is_due_after(std::int64_t work) {
        if ((work_ += work) < (1 << 21)) return false;
        work_ = 0;
        return true;
    }

private:
    std::int64_t work_ = 0;
};

// Costs closer than this count as a tie, so that rounding never decides between equal subsets.
inline bool is_cheaper(double cost, double than) { return cost < than * (1.0 - 1e-9); }

}  // namespace gr::sparsebeam
