#include <gnuradio/sparsebeam/pilot.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

namespace gr::sparsebeam {
namespace {

using Complex = std::complex<double>;
using Row = std::vector<Complex>;

constexpr double loading = 1e-10;  // as in steering/pilot/scan.py

// The sum of a conj(b).
Complex correlation(const Complex* a, const Complex* b, std::size_t count) {
    double rr = 0, ii = 0, ir = 0, ri = 0;  // four sums, so that none waits for another
    for (std::size_t n = 0; n < count; ++n) {
        rr += a[n].real() * b[n].real();
        ii += a[n].imag() * b[n].imag();
        ir += a[n].imag() * b[n].real();
        ri += a[n].real() * b[n].imag();
    }
    return {rr + ii, ir - ri};
}

Complex mean_of(const Complex* values, std::size_t count) {
    return std::accumulate(values, values + count, Complex()) / double(count);
}

void remove_mean(Complex* values, std::size_t count) {
    const Complex mean = mean_of(values, count);
    for (std::size_t n = 0; n < count; ++n) values[n] -= mean;
}

// One span about its mean, and the Cholesky factor of its scatter matrix.
class Span {
public:
    Span(const Sample* samples, std::size_t channels, std::size_t length, Complex* scatter)
        : M_(channels), N_(length), x_(samples, samples + M_ * N_), root_(M_ * M_) {
        for (std::size_t i = 0; i < M_; ++i) {
            remove_mean(&x_[i * N_], N_);
            for (std::size_t j = 0; j <= i; ++j) {
                Complex sum = correlation(&x_[i * N_], &x_[j * N_], N_);
                if (j == i) sum = sum.real() * (1 + loading) + 1e-40;
                scatter[j * M_ + i] = std::conj(scatter[i * M_ + j] = sum);
                const Complex rest = sum - correlation(&root_[i * M_], &root_[j * M_], j);
                root_[i * M_ + j] =
                    j < i ? rest / root_[j * M_ + j].real() : std::sqrt(rest.real());
            }
        }
    }

    Row correlations(const Complex* sent) const {
        Row sums(M_);
        for (std::size_t m = 0; m < M_; ++m) sums[m] = correlation(&x_[m * N_], sent, N_);
        return sums;
    }

    Row whitened(Row values) const {
        for (std::size_t i = 0; i < M_; ++i) {
            for (std::size_t j = 0; j < i; ++j) values[i] -= root_[i * M_ + j] * values[j];
            values[i] /= root_[i * M_ + i].real();
        }
        return values;
    }

    // The output of weights that are given in whitened terms.
    void form_beam(Row weights, Complex* beam) const {
        std::fill_n(beam, N_, Complex());
        for (std::size_t i = M_; i-- > 0;) {
            weights[i] /= root_[i * M_ + i].real();
            for (std::size_t j = 0; j < i; ++j)
                weights[j] -= std::conj(root_[i * M_ + j]) * weights[i];
            for (std::size_t n = 0; n < N_; ++n) beam[n] += std::conj(weights[i]) * x_[i * N_ + n];
        }
    }

private:
    std::size_t M_, N_;
    Row x_, root_;
};

Complex inner(const Row& a, const Row& b) { return correlation(b.data(), a.data(), a.size()); }

// The pilot under a carrier offset, whose phase is 0 at its middle.
void turn(const PilotSpans& spans, double turns, Complex* sent) {
    const double step = 2 * M_PI * turns / spans.length;
    const Complex by = std::polar(1.0, step);
    Complex carrier = std::polar(1.0, -step * (spans.length - 1) / 2);
    for (int n = 0; n < spans.length; ++n, carrier *= by) sent[n] = spans.pilot[n] * carrier;
}

double refined(const PilotSpans& spans, const Span& span, double turns, Complex* scratch) {
    const int N = spans.length;
    turn(spans, turns, scratch);
    std::array<Row, 3> moments;
    std::array<Complex, 3> means;
    for (int order = 0; order < 3; ++order) {
        means[order] = std::conj(mean_of(scratch, N));
        moments[order] = span.whitened(span.correlations(scratch));
        for (int n = 0; n < N; ++n) scratch[n] *= (n - (N - 1) / 2.0) * (1.0 / N);
    }
    const double size = inner(moments[0], moments[0]).real() + 1e-300;
    const double slope = 2 * inner(moments[0], moments[1]).imag() / size;
    const double bend =
        2 * (inner(moments[0], moments[2]) - inner(moments[1], moments[1])).real() / size +
        slope * slope;
    const double of_mean = 2 * (std::conj(means[0]) * means[1]).imag() / (1 - std::norm(means[0]));
    const double step =
        std::clamp((slope + of_mean) / std::max(bend, 0.02) / (2 * M_PI), -0.3, 0.3);
    return std::clamp(turns + step, -spans.most_turns, spans.most_turns);
}

}  // namespace

void fit_pilot(const PilotSpans& spans, const PilotFits& out) {
    const std::size_t M = spans.channels, N = spans.length;
    for (std::size_t k = 0; k < std::size_t(spans.count); ++k) {
        Complex *sent = out.sent + k * N, *vector = out.vectors + k * M;
        Complex* residual = out.residuals + k * M * M;
        const Span span(spans.samples + k * M * N, M, N, residual);
        for (int pass = 0; pass < 2; ++pass)
            out.turns[k] = refined(spans, span, out.turns[k], sent);
        turn(spans, out.turns[k], sent);
        remove_mean(sent, N);

        const double energy = correlation(sent, sent, N).real();
        const Row sums = span.correlations(sent);
        Row weights = span.whitened(sums);
        out.qualities[k] = inner(weights, weights).real() / energy;
        for (Complex& weight : weights) weight /= out.qualities[k] + 1e-300;
        span.form_beam(weights, out.beams + k * N);
        for (std::size_t i = 0; i < M; ++i) {
            vector[i] = sums[i] / energy;
            for (std::size_t j = 0; j < M; ++j)
                residual[i * M + j] =
                    (residual[i * M + j] - vector[i] * std::conj(sums[j])) / (N - 2.0);
        }
    }
}

double sinr_of(int channels, const Complex* weights, const Complex* vector,
               const Complex* residual) {
    const std::size_t M = channels;
    double disturbance = 0;
    for (std::size_t i = 0; i < M; ++i) {
        const Complex row = std::inner_product(weights, weights + M, residual + i * M, Complex());
        disturbance += (std::conj(weights[i]) * row).real();
    }
    return std::norm(correlation(vector, weights, M)) / std::max(disturbance, 1e-300);
}

Powers powers_when_on(const Sample* beam, std::size_t count, int length, double least) {
    Powers found{};
    Row stretch(length);
    for (std::size_t k = 0; k < count; ++k) {
        std::copy_n(beam + k * length, length, stretch.begin());
        remove_mean(stretch.data(), length);
        const double power = correlation(stretch.data(), stretch.data(), length).real() / length;
        if (!(power > least && power < std::numeric_limits<float>::max())) continue;
        found.mean += (power - found.mean) / ++found.count;
        found.most = std::max(found.most, power);
    }
    return found;
}

}  // namespace gr::sparsebeam
