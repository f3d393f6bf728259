pkg_check_modules(cmocka REQUIRED IMPORTED_TARGET cmocka)
# The distribution's interpreter is the one that has its canmatrix and pandas.
find_program(PYTHON python3 HINTS /usr/bin REQUIRED)

# Optimising the library again at each test's link would take minutes, so it keeps plain code too.
if(CMAKE_INTERPROCEDURAL_OPTIMIZATION AND CMAKE_C_COMPILER_ID STREQUAL "GNU")
  target_compile_options(mievlog_core PRIVATE -ffat-lto-objects)
  set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
  add_link_options(-fno-lto)
endif()

# A test is labelled "thinned" if a sanitizer's build leaves some of its cases out.
file(GLOB units CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS units)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE mievlog_core PkgConfig::cmocka)
  string(REPLACE "test_" "unit." test ${name})
  add_test(NAME ${test} COMMAND ${name})
  set_tests_properties(${test} PROPERTIES SKIP_RETURN_CODE 77)
  file(STRINGS ${source} thinning REGEX COARSER)
  if(thinning)
    set_tests_properties(${test} PROPERTIES LABELS thinned)
  endif()
endforeach()

# Compiled with the tests, so that they keep up with the code; scripts/fuzz links and runs them.
file(GLOB fuzz_targets CONFIGURE_DEPENDS fuzz/fuzz_*.c)
add_library(fuzz_objects OBJECT ${fuzz_targets})
target_link_libraries(fuzz_objects PRIVATE mievlog_core)

foreach(name shim faults lookup)
  add_library(${name} MODULE shim/${name}.c)
  target_compile_definitions(${name} PRIVATE _GNU_SOURCE)
endforeach()
# ThreadSanitizer would take its atomics for the program's own locking, and miss races.
target_compile_options(faults PRIVATE -fno-sanitize=all)

# Each Python test is a test of its own, so that they run side by side and skips are counted.
file(GLOB modules CONFIGURE_DEPENDS e2e/test_*.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${modules})
foreach(module IN LISTS modules)
  get_filename_component(name ${module} NAME_WE)
  file(READ ${module} text)
  string(REGEX MATCHALL "\n    def test_[a-z0-9_]+|in sweep|if SANITIZED" marks "${text}")
  foreach(mark IN LISTS marks)
    string(REGEX MATCH "test_[a-z0-9_]+" method "${mark}")
    if(NOT method)
      set_tests_properties(${test} PROPERTIES LABELS thinned)
      continue()
    endif()
    string(REGEX REPLACE "test_" "" test "${name}.${method}")
    add_test(NAME ${test}
             COMMAND ${PYTHON} -X pycache_prefix=${CMAKE_CURRENT_BINARY_DIR}/pycache
                     ${CMAKE_CURRENT_SOURCE_DIR}/e2e/run.py ${name} ${method})
    set_tests_properties(${test} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600
                         ENVIRONMENT "MIEVLOG_BUILD=${PROJECT_BINARY_DIR}")
  endforeach()
endforeach()
