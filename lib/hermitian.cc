#include <gnuradio/sparsebeam/hermitian.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::sparsebeam {
namespace {

double largest_part(Complex z) { return std::max(std::abs(z.real()), std::abs(z.imag())); }

// Gaussian elimination on the upper triangle, in place: R = U^H D^-1 U, where D is U's diagonal.
// Returns whether D is positive, which is whether R is positive definite.
bool eliminate(int n, Complex* matrix) {
    bool positive = true;
    for (int pivot = 0; pivot < n; ++pivot) {
        const Complex* from = matrix + std::size_t(pivot) * n;
        positive = positive && from[pivot].real() > 0.0;
        const double inverse = 1.0 / from[pivot].real();
        for (int i = pivot + 1; i < n; ++i) {
            const Complex factor = std::conj(from[i]) * inverse;
            Complex* to = matrix + std::size_t(i) * n;
            for (int j = i; j < n; ++j) to[j] -= factor * from[j];
        }
    }
    return positive;
}

// x = R^-1 x, from the U that eliminate() left. Returns x^H R^-1 x of the x given.
double solve(int n, const Complex* upper, Complex* x) {
    double gain = 0.0;
    for (int i = 0; i < n; ++i) {
        const Complex* row = upper + std::size_t(i) * n;
        const Complex scaled = x[i] / row[i].real();
        gain += (std::conj(x[i]) * scaled).real();
        for (int j = i + 1; j < n; ++j) x[j] -= std::conj(row[j]) * scaled;
    }
    for (int i = n - 1; i >= 0; --i) {
        const Complex* row = upper + std::size_t(i) * n;
        for (int j = i + 1; j < n; ++j) x[i] -= row[j] * x[j];
        x[i] /= row[i].real();
    }
    return gain;
}

}  // namespace

double hermitian_part(int count, int antennas, const Complex* matrices, Complex* out) {
    const std::size_t M = antennas;
    double size = 0.0, asymmetry = 0.0;
    for (int k = 0; k < count; ++k, matrices += M * M, out += M * M) {
        for (std::size_t i = 0; i < M; ++i) {
            for (std::size_t j = 0; j <= i; ++j) {
                // Halved first, so that no finite pair overflows.
                const Complex half = 0.5 * matrices[i * M + j];
                const Complex mirror = 0.5 * std::conj(matrices[j * M + i]);
                const Complex mean = half + mirror;
                if (!std::isfinite(mean.real()) || !std::isfinite(mean.imag()))
                    return std::numeric_limits<double>::quiet_NaN();
                size = std::max({size, largest_part(half), largest_part(mirror)});
                asymmetry = std::max(asymmetry, largest_part(half - mirror));
                out[j * M + i] = std::conj(mean);
                out[i * M + j] = mean;
            }
        }
    }
    return size > 0.0 ? asymmetry / size : 0.0;
}

bool eigenvalues_exceed(int count, int antennas, const Complex* matrices, double floor) {
    std::vector<Complex> shifted(std::size_t(antennas) * antennas);
    for (int k = 0; k < count; ++k) {
        std::copy_n(matrices + k * shifted.size(), shifted.size(), shifted.begin());
        for (int i = 0; i < antennas; ++i) shifted[i * antennas + i] -= floor;
        if (!eliminate(antennas, shifted.data())) return false;
    }
    return true;
}

void mvdr_on(const Problems& problems, const Subset& subset, Complex* weights, double* powers) {
    const std::size_t M = problems.antennas;
    const int L = int(subset.size());
    std::vector<Complex> block(std::size_t(L) * L), x(L);
    std::fill_n(weights, problems.count * M, Complex{});
    for (int k = 0; k < problems.count; ++k) {
        for (int i = 0; i < L; ++i) {
            const Complex* row = problems.covariances + (k * M + subset[i]) * M;
            for (int j = i; j < L; ++j) block[i * L + j] = row[subset[j]];
            x[i] = problems.steering[k * M + subset[i]];
        }
        eliminate(L, block.data());
        powers[k] = 1.0 / solve(L, block.data(), x.data());
        for (int i = 0; i < L; ++i) weights[k * M + subset[i]] = x[i] * powers[k];
    }
}

}  // namespace gr::sparsebeam
