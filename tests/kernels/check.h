// To check a new kernel, put a CHECK in any .cc file of this folder.
#pragma once

#include <complex>
#include <map>
#include <random>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#define CHECK(name)                                        \
    void name();                                           \
    const bool name##_listed = (checks()[#name] = (name)); \
    void name()

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define EXPECT_NEAR(got, wanted, tolerance) expect_near(got, wanted, tolerance, #got, __LINE__)

namespace gr::sparsebeam {

using Exact = std::complex<double>;

inline std::map<std::string, void (*)()>& checks() {
    static std::map<std::string, void (*)()> all;
    return all;
}

inline void expect(bool holds, const std::string& claim, int line) {
    if (!holds) throw std::runtime_error("line " + std::to_string(line) + ": " + claim);
}

inline void expect_near(Exact got, Exact wanted, double tolerance, const char* name, int line) {
    if (std::abs(got - wanted) <= tolerance) return;
    std::ostringstream claim;
    claim << name << " is " << got << ", not " << wanted;
    expect(false, claim.str(), line);
}

// Complex Gaussian values of power 2.
template <class Real>
std::vector<std::complex<Real>> noise(std::size_t count, unsigned seed) {
    std::mt19937 engine(seed);
    std::normal_distribution<Real> normal;
    std::vector<std::complex<Real>> values(count);
    for (auto& value : values) value = {normal(engine), normal(engine)};
    return values;
}

// One pointer to each of `count` rows of equal length.
template <class Value>
std::vector<const Value*> rows_of(const std::vector<Value>& values, int count) {
    std::vector<const Value*> rows;
    for (int row = 0; row < count; ++row) rows.push_back(&values[values.size() / count * row]);
    return rows;
}

}  // namespace gr::sparsebeam
