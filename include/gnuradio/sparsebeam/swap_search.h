// Local search that trades one chosen antenna for one outside at each step.
#pragma once

#include <gnuradio/sparsebeam/problem.h>

namespace gr::sparsebeam {

struct SwapResult {
    Subset subset;  // sorted
    int steps;
};

// Takes the best swap at each step, uphill too, and may not undo a recent one (tabu search).
// The walk from each start ends after `patience` steps that did not improve on its best.
SwapResult swap_search(const Problems& problems, const Rules& rules,
                       const std::vector<Subset>& starts, int patience,
                       const Checkpoint& checkpoint);

}  // namespace gr::sparsebeam
