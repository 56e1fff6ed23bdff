# Plain C++17 with no dependencies, so this folder also configures alone for a cross build.
cmake_minimum_required(VERSION 3.18)
project(sparsebeam_kernels LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Without errno, sqrt vectorises. Never -ffast-math: the kernels must see NaN and Inf.
add_compile_options(-fno-math-errno -ffp-contract=fast $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)

add_library(sparsebeam_kernels STATIC admm.cc exact_search.cc simd.cc streams.cc swap_search.cc)
target_sources(sparsebeam_kernels PRIVATE bands.cc hermitian.cc mismatch.cc pilot.cc pilot_fit.cc)
target_sources(sparsebeam_kernels PRIVATE wave_fit.cc)
target_sources(sparsebeam_kernels PRIVATE batches.cc stft.cc tuner.cc)
target_include_directories(sparsebeam_kernels PUBLIC ../include)

function(add_simd_level level)
  add_library(loops_${level} OBJECT simd/loops.cc)
  target_compile_definitions(loops_${level} PRIVATE SIMD_LEVEL=${level})
  target_compile_options(loops_${level} PRIVATE -O3 ${ARGN})
  target_sources(sparsebeam_kernels PRIVATE $<TARGET_OBJECTS:loops_${level}>)
endfunction()

add_simd_level(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  target_compile_definitions(sparsebeam_kernels PRIVATE SPARSEBEAM_X86)
  add_simd_level(avx2 -mavx2 -mfma)
  add_simd_level(avx512 -mavx2 -mfma -mavx512f -mavx512dq)
endif()
