#include <gnuradio/sparsebeam/exact_search.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::sparsebeam {
namespace {

double power(Complex z) { return z.real() * z.real() + z.imag() * z.imag(); }

// One problem, after some antennas are chosen: what each other antenna still has to offer.
struct Remainder {
    explicit Remainder(int antennas)
        : lower(std::size_t(antennas) * (antennas + 1) / 2), residual(antennas) {}

    Complex* row(int i) { return &lower[std::size_t(i) * (i + 1) / 2]; }
    const Complex* row(int i) const { return &lower[std::size_t(i) * (i + 1) / 2]; }

    double gain_with(int i) const { return gain + power(residual[i]) / row(i)[i].real(); }

    // Becomes `before` with antenna `pivot` chosen, over the antennas below it: one Cholesky step.
    // `before` may be this very object.
    void choose(const Remainder& before, int pivot) {
        const Complex* coupling = before.row(pivot);
        const double inverse = 1.0 / coupling[pivot].real();
        gain = before.gain_with(pivot);
        for (int i = 0; i < pivot; ++i) {
            const Complex factor = std::conj(coupling[i]) * inverse;
            residual[i] = before.residual[i] - factor * before.residual[pivot];
            const Complex* from = before.row(i);
            Complex* to = row(i);
            for (int j = 0; j <= i; ++j) to[j] = from[j] - factor * coupling[j];
        }
    }

    // costs[j] grows by the cost with antennas i and j < i both chosen, without the step between.
    void add_pair_costs(int i, double* costs) const {
        const Complex* coupling = row(i);
        const double inverse = 1.0 / coupling[i].real(), with_i = gain_with(i);
        const Complex predictor = residual[i] * inverse;
        for (int j = 0; j < i; ++j) {
            const double schur = row(j)[j].real() - power(coupling[j]) * inverse;
            const double left = power(residual[j] - std::conj(coupling[j]) * predictor);
            costs[j] += schur / (with_i * schur + left);
        }
    }

    std::vector<Complex> lower;     // the Schur complement of R, as a packed lower triangle
    std::vector<Complex> residual;  // the part of a that the chosen antennas do not predict
    double gain = 0.0;              // a^H R^-1 a of the chosen antennas
};

// Antennas are taken from the last place in `order` downward. Forced ones come last, then the rest
// of the start: branches that pass over those good antennas are the ones that bounds cut.
Subset search_order(const Rules& rules, int antennas, const Subset& start) {
    std::vector<int> rank(antennas);
    for (int antenna : start) rank[antenna] = rules.forced[antenna] ? 2 : 1;
    Subset order(antennas);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return rank[a] < rank[b]; });
    return order;
}

class Search {
public:
    Search(const Problems& problems, const Rules& rules, const Subset& start,
           const std::function<bool()>& should_stop)
        : rules_(rules),
          should_stop_(should_stop),
          M_(problems.antennas),
          L_(int(start.size())),
          order_(search_order(rules, M_, start)),
          group_taken_(M_),
          scratch_(M_),
          floors_(L_, std::vector<double>(M_)),
          pair_costs_(M_),
          path_(L_),
          result_{start, true, 0} {
        levels_.reserve(L_);
        for (int depth = 0; depth < L_; ++depth)
            levels_.emplace_back(problems.count, Remainder(M_ - depth));
        for (int k = 0; k < problems.count; ++k) {
            const Complex* covariance = problems.covariances + std::size_t(k) * M_ * M_;
            Remainder& root = levels_[0][k];
            for (int i = 0; i < M_; ++i) {
                root.residual[i] = problems.steering[k * M_ + order_[i]];
                for (int j = 0; j <= i; ++j)
                    root.row(i)[j] = covariance[order_[i] * M_ + order_[j]];
            }
            scratch_ = root;
            for (int pivot = M_ - 1; pivot >= M_ - L_; --pivot) scratch_.choose(scratch_, pivot);
            best_cost_ += 1.0 / scratch_.gain;
        }
    }

    ExactResult run() {
        descend(0, M_);
        std::sort(result_.subset.begin(), result_.subset.end());
        return result_;
    }

private:
    // Chooses the antenna at `depth` from the first `open` places.
    void descend(int depth, int open) {
        const int needed = L_ - depth;
        const bool bounded = needed > 3;  // below that, trying all costs less than the bound
        if (bounded) find_floors(depth, open);
        for (int i = open - 1; i >= needed - 1 && result_.certified; --i) {
            if (bounded && !is_cheaper(floors_[depth][i], best_cost_)) return;
            const int antenna = order_[i];
            if (char& taken = group_taken_[rules_.group[antenna]]; !taken) {
                path_[depth] = antenna;
                taken = true;
                branch(depth, i);
                taken = false;
            }
            if (rules_.forced[antenna]) return;
        }
    }

    void branch(int depth, int i) {
        ++result_.nodes;
        if (depth + 1 == L_) {
            double cost = 0.0;
            for (const Remainder& problem : levels_[depth]) cost += 1.0 / problem.gain_with(i);
            offer(cost);
        } else if (depth + 2 == L_ && !rules_.forced[order_[i - 1]]) {
            offer_pairs(depth, i);
        } else {
            for (std::size_t k = 0; k < levels_[depth].size(); ++k)
                levels_[depth + 1][k].choose(levels_[depth][k], i);
            spend(i * i);
            descend(depth + 1, i);
        }
    }

    // The last two antennas: the one at place i, and each below it.
    void offer_pairs(int depth, int i) {
        double* costs = pair_costs_.data();
        for (const Remainder& problem : levels_[depth]) problem.add_pair_costs(i, costs);
        for (int j = 0; j < i; ++j) {
            const double cost = std::exchange(costs[j], 0.0);
            if (cost >= best_cost_ || group_taken_[rules_.group[order_[j]]]) continue;
            path_[depth + 1] = order_[j];
            offer(cost);
        }
    }

    void offer(double cost) {
        if (is_cheaper(cost, best_cost_)) {
            best_cost_ = cost;
            result_.subset = path_;
        }
    }

    // Adding an antenna never raises the cost, so no subset drawn from places 0..i beats taking
    // them all. One forward elimination gives that floor for every i.
    void find_floors(int depth, int open) {
        std::vector<double>& floors = floors_[depth];
        std::fill_n(floors.begin(), open, 0.0);
        for (const Remainder& problem : levels_[depth]) {
            double gain = problem.gain;
            for (int i = 0; i < open; ++i) {
                Complex* factor = scratch_.row(i);
                Complex residual = problem.residual[i];
                double schur = problem.row(i)[i].real();
                for (int j = 0; j < i; ++j) {
                    const Complex* earlier = scratch_.row(j);
                    Complex entry = problem.row(i)[j];
                    for (int p = 0; p < j; ++p) entry -= factor[p] * std::conj(earlier[p]);
                    factor[j] = entry * earlier[j].real();
                    schur -= power(factor[j]);
                    residual -= factor[j] * scratch_.residual[j];
                }
                factor[i] = 1.0 / std::sqrt(schur);  // the diagonal is kept inverted
                scratch_.residual[i] = residual * factor[i].real();
                gain += power(scratch_.residual[i]);
                floors[i] += 1.0 / gain;
            }
        }
        spend(std::int64_t{open} * open * open / 6);
    }

    void spend(std::int64_t work_for_each_problem) {
        const std::int64_t work = work_for_each_problem * std::int64_t(levels_[0].size());
        if (meter_.is_due_after(work) && result_.certified) result_.certified = !should_stop_();
    }

    const Rules& rules_;
    const std::function<bool()>& should_stop_;
    int M_, L_;
    Subset order_;
    std::vector<char> group_taken_;
    std::vector<std::vector<Remainder>> levels_;  // [depth][problem]
    Remainder scratch_;
    std::vector<std::vector<double>> floors_;  // [depth][place]
    std::vector<double> pair_costs_;
    Subset path_;
    double best_cost_ = 0.0;
    WorkMeter meter_;
    ExactResult result_;
};

}  // namespace

ExactResult exact_search(const Problems& problems, const Rules& rules, const Subset& start,
                         const std::function<bool()>& should_stop) {
    return Search(problems, rules, start, should_stop).run();
}

}  // namespace gr::sparsebeam
