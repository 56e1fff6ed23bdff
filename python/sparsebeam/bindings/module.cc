// The kernels as gnuradio.sparsebeam._native; _native.pyi has the signatures.
// Each function checks shapes, since a wrong one would read out of bounds, then releases the GIL.
#include "bands.h"
#include "batches.h"
#include "lifetime.h"
#include "matrices.h"
#include "pilot.h"
#include "solver.h"
#include "streams.h"
#include "tuner.h"
#include "wave_fit.h"

#include <gnuradio/sparsebeam/simd.h>

PYBIND11_MODULE(_native, module) {
    using namespace gr::sparsebeam;
    module.def("peaks", &python::peaks);
    module.def("divided", &python::divided);
    module.def("hermitian_part", &python::hermitian_part);
    module.def("eigenvalues_exceed", &python::eigenvalues_exceed);
    module.def("mvdr_on", &python::mvdr_on);
    module.def("gamma_at_edge", &python::gamma_at_edge);
    module.def("admm", &python::admm);
    module.def("admm_sizes", &python::admm_sizes);
    module.def("swap_search", &python::swap_search);
    module.def("exact_search", &python::exact_search);
    module.def("cut_frames", &python::cut_frames);
    module.def("add_band_products", &python::add_band_products);
    module.def("weigh_bands", &python::weigh_bands);
    module.def("can_transform", &can_transform);
    module.def("add_frame_products", &python::add_frame_products);
    module.def("filter_frames", &python::filter_frames);
    module.def("transform_frames", &python::transform_frames);
    module.def("lag_products", &python::lag_products);
    module.def("sandwich", &python::sandwich);
    module.def("principal", &python::principal);
    module.def("output_power", &python::output_power);
    module.def("eigh", &python::eigh);
    module.def("accumulate", &python::accumulate);
    module.def("plainly_sound", &python::plainly_sound);
    module.def("measure_windows", &python::measure_windows);
    module.def("weighted_sum", &python::weighted_sum);
    module.def("watched_sum", &python::watched_sum);
    module.def("tune", &python::tune);
    module.def("fit_pilot", &python::fit_pilot);
    module.def("score_pilot", &python::score_pilot);
    module.def("powers_when_on", &python::powers_when_on);
    module.def("sinr_of", &python::sinr_of);
    module.def("misfit", &python::misfit);
    module.def("wave_misfits", &python::wave_misfits);
    module.def("port_views", &python::port_views);
    python::bind_lifetime(module);
    module.def("simd_levels", &simd_levels);
    module.def("simd_level", &simd_level);
    module.def("set_simd_level", &set_simd_level);
}
