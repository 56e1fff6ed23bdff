// Glue for the fit of plane waves to a source.
#pragma once

#include "solver.h"

#include <gnuradio/sparsebeam/wave_fit.h>

namespace gr::sparsebeam::python {

inline Input<double> wave_misfits(const Input<std::complex<double>>& waves,
                                  const Input<std::complex<double>>& own,
                                  const Input<std::complex<double>>& hidden, double exact,
                                  double least_visible) {
    const auto columns = [&](const Input<std::complex<double>>& matrix) {
        require(matrix.ndim() == 2 && matrix.shape(0) == waves.shape(0),
                "waves, own and hidden must each have a row for each antenna");
        return Columns{matrix.data(), int(matrix.shape(1))};
    };
    const Columns all = columns(waves), inside = columns(own), unseen = columns(hidden);
    const int antennas = int(waves.shape(0));
    Input<double> misfits(all.count);
    double* out = misfits.mutable_data();
    {
        const UnlockedIfLong unlocked(1.0 * antennas * all.count * (inside.count + unseen.count));
        sparsebeam::wave_misfits(antennas, all, inside, unseen, exact, least_visible, out);
    }
    return misfits;
}

}  // namespace gr::sparsebeam::python
