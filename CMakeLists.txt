cmake_minimum_required(VERSION 3.18)

file(STRINGS python/sparsebeam/__init__.py version REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(gr-sparsebeam VERSION ${version} LANGUAGES CXX
        DESCRIPTION "Sparse array beamforming for GNU Radio")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)

# pip and -DPython3_EXECUTABLE name the Python. Otherwise it is GNU Radio's.
if(NOT Python3_EXECUTABLE)
  execute_process(COMMAND sh ${PROJECT_SOURCE_DIR}/scripts/find-python
                  OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(gnuradio_python)
    set(Python3_EXECUTABLE ${gnuradio_python} CACHE FILEPATH "The Python to build for")
  else()
    message(WARNING "No Python here imports GNU Radio: the maths will work, the blocks will not.")
  endif()
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

add_subdirectory(lib)
add_subdirectory(python/sparsebeam)

# The build tree is laid out like a prefix, so the package finds these the same way in both.
set(blocks_dir gnuradio/grc/blocks)
set(examples_dir gnuradio/examples/sparsebeam)
set(share ${PROJECT_BINARY_DIR}/share)
file(MAKE_DIRECTORY ${share}/gnuradio/grc ${share}/gnuradio/examples)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${share}/${blocks_dir} SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/examples ${share}/${examples_dir} SYMBOLIC)

include(cmake/Install.cmake)
if(NOT SKBUILD)
  include(cmake/Package.cmake)
  include(cmake/Test.cmake)
endif()
