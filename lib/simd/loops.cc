// Compiled once for each instruction set, with SIMD_LEVEL naming the table that it fills.
#include "admm_loop.h"
#include "band_loops.h"
#include "batch_loops.h"
#include "covariance_loop.h"
#include "few_channels_loop.h"
#include "frame_fft.h"
#include "lag_loop.h"
#include "pilot_loop.h"
#include "swap_loop.h"
#include "tuner_loops.h"
#include "weighted_sum_loop.h"

namespace gr::sparsebeam::simd {

const Loops SIMD_LEVEL{admm,
                       score_swaps,
                       multiply,
                       add_band_products,
                       weigh_bands,
                       add_any_products,
                       measure_level,
                       count_reaching,
                       any_weighted_sum,
                       pilot_scratch_bytes,
                       score_pilot,
                       mix,
                       decimate,
                       prepare_frame_fft,
                       transform_frame<false>,
                       transform_frame<true>,
                       overlap_add,
                       sandwich,
                       principal,
                       eigh,
                       add_lag_products};

}  // namespace gr::sparsebeam::simd
