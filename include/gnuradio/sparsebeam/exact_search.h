// The cheapest subset, by depth-first branch and bound.
#pragma once

#include <gnuradio/sparsebeam/problem.h>

namespace gr::sparsebeam {

struct ExactResult {
    Subset subset;   // sorted
    bool certified;  // false if should_stop ended the search
    std::int64_t nodes;
};

// `start` must obey the rules: it sets the size and the cost to beat. `should_stop` is asked
// every few milliseconds.
ExactResult exact_search(const Problems& problems, const Rules& rules, const Subset& start,
                         const std::function<bool()>& should_stop);

}  // namespace gr::sparsebeam
