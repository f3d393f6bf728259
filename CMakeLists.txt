cmake_minimum_required(VERSION 3.16)
project(mievlog VERSION 1.2.0 LANGUAGES C
        DESCRIPTION "CAN logger and decoder for the i-MiEV, C-Zero and iOn")

option(MIEVLOG_MQTT "Publish to MQTT, if the headers of libmosquitto are there" ON)
option(MIEVLOG_HTTP "Serve the page for a phone, if the headers of libmicrohttpd are there" ON)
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
include(cmake/Embed.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
list(FILTER sources EXCLUDE REGEX "/src/cli/main\\.c$")
add_library(mievlog_core STATIC ${sources})
target_include_directories(mievlog_core PUBLIC include)
target_compile_definitions(mievlog_core PUBLIC _GNU_SOURCE MIEVLOG_VERSION="${PROJECT_VERSION}")
target_link_libraries(mievlog_core PUBLIC dependencies)

file(GLOB tables CONFIGURE_DEPENDS pidtables/*.table)
embed(mievlog_core builtin_tables ${tables})
embed(mievlog_core report_style ${PROJECT_SOURCE_DIR}/src/report/html/page.css)
file(GLOB page CONFIGURE_DEPENDS src/http/page/*.html src/http/page/*.css src/http/page/*.js)
embed(mievlog_core page_files ${page})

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
