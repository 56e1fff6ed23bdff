#include <gnuradio/sparsebeam/wave_fit.h>

namespace gr::sparsebeam {
namespace {

double power_in(Columns basis, int antennas, Columns waves, int wave) {
    double power = 0.0;
    for (int k = 0; k < basis.count; ++k) {
        std::complex<double> along = 0.0;
        for (int m = 0; m < antennas; ++m)
            along +=
                std::conj(basis.values[m * basis.count + k]) * waves.values[m * waves.count + wave];
        power += std::norm(along);
    }
    return power;
}

}  // namespace

void wave_misfits(int antennas, Columns waves, Columns own, Columns hidden, double exact,
                  double least_visible, double* misfits) {
    for (int n = 0; n < waves.count; ++n) {
        double total = 0.0;
        for (int m = 0; m < antennas; ++m) total += std::norm(waves.values[m * waves.count + n]);
        const double visible = total - power_in(hidden, antennas, waves, n);
        if (visible > least_visible * total) {
            const double misfit = 1.0 - power_in(own, antennas, waves, n) / visible;
            misfits[n] = misfit < exact ? exact : misfit;
        } else {
            misfits[n] = 1.0;
        }
    }
}

}  // namespace gr::sparsebeam
