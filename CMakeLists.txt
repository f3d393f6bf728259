cmake_minimum_required(VERSION 3.16)
project(mievlog VERSION 1.1.0 LANGUAGES C
        DESCRIPTION "CAN logger and decoder for the i-MiEV, C-Zero and iOn")

option(MIEVLOG_MQTT "Publish to MQTT, if the headers of libmosquitto are there" ON)
option(MIEVLOG_WERROR "Treat warnings as errors" OFF)
option(MIEVLOG_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(MIEVLOG_SANITIZE_THREADS "Build with ThreadSanitizer" OFF)
option(MIEVLOG_TESTS "Build the tests (needs cmocka and Python)" OFF)
option(MIEVLOG_FUZZ "Build the libFuzzer targets (needs clang)" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/Flags.cmake)
include(cmake/Dependencies.cmake)

file(GLOB tables CONFIGURE_DEPENDS pidtables/*.table)
add_custom_command(
  OUTPUT builtin_tables.c
  COMMAND ${CMAKE_COMMAND} "-DTABLES=${tables}" -DOUTPUT=builtin_tables.c
          -P ${PROJECT_SOURCE_DIR}/cmake/EmbedTables.cmake
  DEPENDS ${tables} cmake/EmbedTables.cmake
  VERBATIM)

add_custom_command(
  OUTPUT page_style.c
  COMMAND ${CMAKE_COMMAND} -DSTYLE=${PROJECT_SOURCE_DIR}/src/report/page.css -DOUTPUT=page_style.c
          -P ${PROJECT_SOURCE_DIR}/cmake/EmbedStyle.cmake
  DEPENDS src/report/page.css cmake/EmbedStyle.cmake
  VERBATIM)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
list(FILTER sources EXCLUDE REGEX "/src/cli/main\\.c$")
add_library(mievlog_core STATIC ${sources} builtin_tables.c page_style.c)
target_include_directories(mievlog_core PUBLIC include)
target_compile_definitions(mievlog_core PUBLIC _GNU_SOURCE MIEVLOG_VERSION="${PROJECT_VERSION}")
target_link_libraries(mievlog_core PUBLIC dependencies)

add_executable(mievlog src/cli/main.c)
target_link_libraries(mievlog PRIVATE mievlog_core)

include(cmake/Package.cmake)

if(MIEVLOG_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(MIEVLOG_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
