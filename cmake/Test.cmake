# `ctest` tries the build with the distribution's packages alone. `./run test` is the whole suite.
enable_testing()

add_test(NAME maths COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/tests/smoke/maths.py)
add_test(NAME flowgraph COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/tests/smoke/flowgraph.py)
add_test(NAME demo COMMAND Python3::Interpreter -m gnuradio.sparsebeam demo)
add_test(NAME companion COMMAND Python3::Interpreter -m gnuradio.sparsebeam grc --compile .)

set_tests_properties(maths flowgraph demo companion PROPERTIES TIMEOUT 120
                     ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/site:$ENV{PYTHONPATH}")
