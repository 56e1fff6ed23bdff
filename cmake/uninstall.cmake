# Remove what the last install from this build directory put in place.
cmake_minimum_required(VERSION 3.18)

if(NOT EXISTS ${CMAKE_BINARY_DIR}/install_manifest.txt)
  message(FATAL_ERROR "Nothing was installed from ${CMAKE_BINARY_DIR}")
endif()
file(STRINGS ${CMAKE_BINARY_DIR}/install_manifest.txt files ENCODING UTF-8)
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")

foreach(file IN LISTS files)
  message(STATUS "Removing: ${file}")
  file(REMOVE "${file}")
  if(EXISTS "${file}")
    message(FATAL_ERROR "Cannot remove ${file}; try again with sudo")
  endif()
endforeach()

# A directory left behind would still import, as an empty package. Children go before parents.
list(TRANSFORM files REPLACE "/[^/]*$" "" OUTPUT_VARIABLE directories)
list(FILTER directories INCLUDE REGEX
     "/gnuradio/(examples/|manifests/)?sparsebeam(/|$)|/doc/gr-sparsebeam$")
list(REMOVE_DUPLICATES directories)
list(SORT directories ORDER DESCENDING)
foreach(directory IN LISTS directories)
  file(REMOVE_RECURSE "${directory}/__pycache__")
  file(GLOB remaining "${directory}/*")
  if(NOT remaining)
    file(REMOVE_RECURSE "${directory}")
  endif()
endforeach()
