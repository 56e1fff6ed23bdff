# Checks of the kernels that need no Python, so that they can run under an emulator.
cmake_minimum_required(VERSION 3.18)
project(sparsebeam_kernel_checks LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

add_subdirectory(../../lib lib)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(check_kernels ${sources})
target_link_libraries(check_kernels PRIVATE sparsebeam_kernels)
# The reference answers are plain loops, and compile faster so.
target_compile_options(check_kernels PRIVATE -O0)
set_target_properties(check_kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
