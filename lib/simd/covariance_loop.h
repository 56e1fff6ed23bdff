// Window statistics, straight from interleaved I and Q.
#pragma once

#include "vectors.h"

namespace gr::sparsebeam::simd {
namespace {

// Floats summed in single precision before the total moves to double. It also keeps one piece of
// every channel in the cache while all pairs are formed.
constexpr std::size_t piece = 2048;
constexpr int tile = 4;

// Adds x conj(others[t]) to products[t], for `width` channels at once.
template <int width>
void add_tile(const float* x, const float* const* others, std::size_t begin, std::size_t end,
              double* products) {
    Floats real[width] = {}, minus_imaginary[width] = {};
    const auto add = [&](std::size_t n, std::size_t count) {
        const Floats own = load(x + n, count), turned = times_j(own);
        for (int t = 0; t < width; ++t) {
            const Floats other = load(others[t] + n, count);
            real[t] += own * other;
            minus_imaginary[t] += turned * other;
        }
    };
    std::size_t n = begin;
    for (; n + float_lanes <= end; n += float_lanes) add(n, float_lanes);
    if (n < end) add(n, end - n);
    for (int t = 0; t < width; ++t) {
        products[2 * t] += total(real[t]);
        products[2 * t + 1] -= total(minus_imaginary[t]);
    }
}

void add_lower_products(const float* const* x, int channels, std::size_t length, double* products) {
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        for (int i = 0; i < channels; ++i) {
            double* row = products + 2 * i * channels;
            int j = 0;
            for (; j + tile <= i + 1; j += tile)
                add_tile<tile>(x[i], x + j, begin, end, row + 2 * j);
            for (; j + 2 <= i + 1; j += 2) add_tile<2>(x[i], x + j, begin, end, row + 2 * j);
            if (j == i) add_tile<1>(x[i], x + j, begin, end, row + 2 * j);
        }
    }
}

Level measure_level(const float* x, std::size_t length) {
    Level level{};
    Floats peak{};
    for (std::size_t begin = 0; begin < 2 * length; begin += piece) {
        const std::size_t end = begin + piece < 2 * length ? begin + piece : 2 * length;
        Floats sum{};
        for (std::size_t n = begin; n < end; n += float_lanes) {
            const Floats values = n + float_lanes <= end ? load(x + n) : load(x + n, end - n);
            const Floats sizes = values < 0.0f ? -values : values;
            sum += values;
            peak = sizes > peak ? sizes : peak;
        }
        for (int lane = 0; lane < float_lanes; lane += 2) {
            level.real_sum += sum[lane];
            level.imaginary_sum += sum[lane + 1];
        }
    }
    for (int lane = 0; lane < float_lanes; ++lane)
        level.peak = peak[lane] > level.peak ? peak[lane] : level.peak;
    return level;
}

std::int64_t count_reaching(const float* x, std::size_t length, float level) {
    std::int64_t count = 0;
    for (std::size_t n = 0; n < 2 * length; ++n) count += __builtin_fabsf(x[n]) >= level;
    return count;
}

}  // namespace
}  // namespace gr::sparsebeam::simd
