add_subdirectory(bindings)

# The build tree holds an importable package: the extension beside links to the sources.
set(package_dir ${PROJECT_BINARY_DIR}/site/gnuradio/sparsebeam)
file(MAKE_DIRECTORY ${package_dir})
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
file(GLOB entries RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *.py *.pyi py.typed
     */__init__.py)
list(TRANSFORM entries REPLACE "/__init__.py$" "")
foreach(entry IN LISTS entries)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()

# Without this, a copy installed in GNU Radio's own directory would hide the build.
file(CONFIGURE OUTPUT ${package_dir}/../__init__.py CONTENT
     "from pkgutil import extend_path\n\n__path__ = extend_path(__path__, __name__)\n")
