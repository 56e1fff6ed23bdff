# What `cmake --install`, the .deb and the wheel contain.

set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go (default: where Python looks)")
set(fallback_python_dir
    lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/site-packages)
set(data_dir share)

if(SKBUILD)
  set(python_dir .)
  set(data_dir ${SKBUILD_DATA_DIR}/share)
elseif(GR_PYTHON_DIR)
  set(python_dir ${GR_PYTHON_DIR})
else()
  # Decided while installing, because `cmake --install --prefix` and CPack change the prefix.
  configure_file(cmake/choose_python_dir.cmake.in choose_python_dir.cmake @ONLY)
  install(SCRIPT ${PROJECT_BINARY_DIR}/choose_python_dir.cmake)
  set(python_dir "\${python_dir}")
endif()

install(TARGETS _native LIBRARY DESTINATION ${python_dir}/gnuradio/sparsebeam)
install(DIRECTORY python/sparsebeam DESTINATION ${python_dir}/gnuradio
        FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${data_dir}/${blocks_dir} FILES_MATCHING PATTERN *.yml)
# Running an example leaves its generated Python beside it.
install(DIRECTORY examples/ DESTINATION ${data_dir}/${examples_dir}
        PATTERN *.py EXCLUDE PATTERN __pycache__ EXCLUDE)

# pip makes its own launcher and keeps its own record of files.
if(NOT SKBUILD)
  configure_file(cmake/sparsebeam.in sparsebeam @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/sparsebeam DESTINATION bin)
  install(FILES LICENSE DESTINATION share/doc/${PROJECT_NAME} RENAME copyright)
  install(FILES MANIFEST.yml DESTINATION share/gnuradio/manifests/sparsebeam
          RENAME MANIFEST-${PROJECT_VERSION}.yml)
  add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake)
endif()
