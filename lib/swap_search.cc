#include "planar.h"

#include <gnuradio/sparsebeam/swap_search.h>

#include <algorithm>
#include <limits>
#include <optional>

namespace gr::sparsebeam {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

struct Scored {
    Subset subset;
    double cost;
};

// A subset's cost, and that of each subset one swap away.
class Neighbourhood {
public:
    Neighbourhood(const Problems& problems, int size, const Checkpoint& checkpoint)
        : checkpoint_(checkpoint),
          K_(problems.count),
          M_(problems.antennas),
          extended_(K_ * M_, M_ + 1 + size),
          ends_(2 * K_, M_),
          panel_(size + 2, M_ + 1 + size),
          costs_(size * simd::padded(M_)) {
        for (int row = 0; row < K_ * M_; ++row) {
            const Complex* covariance = problems.covariances + std::size_t(row) * M_;
            const int k = row / M_, antenna = row % M_;
            for (int j = 0; j < M_; ++j) extended_.set(row, j, covariance[j]);
            extended_.set(row, M_, problems.steering[row]);
            ends_.set(2 * k, antenna, covariance[antenna]);
            ends_.set(2 * k + 1, antenna, problems.steering[row]);
        }
    }

    double move_to(const Subset& subset) {
        if (meter_.is_due_after(K_ * M_ * subset.size() * subset.size())) checkpoint_();
        std::fill(costs_.begin(), costs_.end(), 0.0);
        double cost = 0.0;
        for (int k = 0; k < K_; ++k)
            cost += simd::active().score_swaps({M_, int(subset.size()), subset.data(),
                                                extended_.from(k * M_), ends_.from(2 * k),
                                                panel_.from(), costs_.data()});
        return cost;
    }

    double cost_with(int slot, int antenna) const {
        return costs_[slot * simd::padded(M_) + antenna];
    }

private:
    const Checkpoint& checkpoint_;
    WorkMeter meter_;
    int K_, M_;
    Planar extended_, ends_, panel_;
    std::vector<double> costs_;
};

class Walk {
public:
    Walk(Neighbourhood& neighbours, const Rules& rules, int antennas, const Subset& start)
        : neighbours_(neighbours),
          rules_(rules),
          M_(antennas),
          subset_(start),
          free_at_(antennas),
          group_taken_(antennas),
          best_{start, neighbours.move_to(start)} {
        for (int antenna : start) group_taken_[rules.group[antenna]] = true;
    }

    const Scored& run(int patience) {
        for (int idle = 0; idle < patience; ++idle) {
            const std::optional<Swap> swap = best_swap();
            if (!swap) break;
            take(*swap);
            if (const double cost = neighbours_.move_to(subset_); is_cheaper(cost, best_.cost)) {
                best_ = {subset_, cost};
                idle = -1;
            }
        }
        return best_;
    }

    int steps() const { return steps_; }

private:
    struct Swap {
        int slot, antenna;
    };

    std::optional<Swap> best_swap() const {
        std::optional<Swap> best;
        double lowest = infinity;
        for (int slot = 0; slot < int(subset_.size()); ++slot) {
            const int leaving = subset_[slot];
            if (rules_.forced[leaving]) continue;
            for (int joining = 0; joining < M_; ++joining) {
                const double cost = neighbours_.cost_with(slot, joining);
                if (!is_cheaper(cost, lowest) || joining == leaving) continue;
                const auto group = rules_.group[joining];
                if (group_taken_[group] && group != rules_.group[leaving]) continue;
                const bool tabu = steps_ < std::max(free_at_[leaving], free_at_[joining]);
                if (tabu && !is_cheaper(cost, best_.cost)) continue;
                lowest = cost;
                best = Swap{slot, joining};
            }
        }
        return best;
    }

    // The rests vary with the step, which breaks the cycles that fixed ones fall into.
    void take(Swap swap) {
        const int L = int(subset_.size()), leaving = subset_[swap.slot];
        ++steps_;
        free_at_[leaving] = steps_ + std::min(3 + steps_ % 5, (M_ - L) / 2 + 1);
        free_at_[swap.antenna] = steps_ + std::min(1 + steps_ % 3, L / 2);
        group_taken_[rules_.group[leaving]] = false;
        group_taken_[rules_.group[swap.antenna]] = true;
        subset_[swap.slot] = swap.antenna;
    }

    Neighbourhood& neighbours_;
    const Rules& rules_;
    int M_, steps_ = 0;
    Subset subset_;
    std::vector<int> free_at_;  // the step from which each antenna may move again
    std::vector<char> group_taken_;
    Scored best_;
};

}  // namespace

SwapResult swap_search(const Problems& problems, const Rules& rules,
                       const std::vector<Subset>& starts, int patience,
                       const Checkpoint& checkpoint) {
    Neighbourhood neighbours(problems, int(starts.front().size()), checkpoint);
    Scored best{starts.front(), infinity};
    int steps = 0;
    for (const Subset& start : starts) {
        Walk walk(neighbours, rules, problems.antennas, start);
        if (const Scored& found = walk.run(patience); is_cheaper(found.cost, best.cost))
            best = found;
        steps += walk.steps();
    }
    std::sort(best.subset.begin(), best.subset.end());
    return {best.subset, steps};
}

}  // namespace gr::sparsebeam
