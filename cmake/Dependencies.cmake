find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libraries REQUIRED IMPORTED_TARGET bluez libsocketcan ncursesw zlib jansson)

# Only their headers: each is loaded when it is first needed.
pkg_check_modules(loaded REQUIRED libarchive libsystemd)

if(MIEVLOG_MQTT)
  pkg_check_modules(mosquitto libmosquitto>=2.0)
endif()
if(MIEVLOG_HTTP)
  pkg_check_modules(microhttpd libmicrohttpd>=0.9.75)
endif()

# Debian 12 ships no .pc file for iniparser.
find_path(INIPARSER_INCLUDE_DIR iniparser.h PATH_SUFFIXES iniparser)
find_library(INIPARSER_LIBRARY iniparser)
if(NOT INIPARSER_INCLUDE_DIR OR NOT INIPARSER_LIBRARY)
  message(FATAL_ERROR "iniparser is missing: install libiniparser-dev")
endif()

add_library(dependencies INTERFACE)
target_include_directories(dependencies SYSTEM INTERFACE ${INIPARSER_INCLUDE_DIR})
target_link_libraries(dependencies INTERFACE
  PkgConfig::libraries ${INIPARSER_LIBRARY} Threads::Threads m ${CMAKE_DL_LIBS})

# These two are optional, and are also loaded when needed.
if(MIEVLOG_MQTT AND mosquitto_FOUND)
  target_compile_definitions(dependencies INTERFACE HAVE_MOSQUITTO)
  target_include_directories(dependencies SYSTEM INTERFACE ${mosquitto_INCLUDE_DIRS})
endif()
if(MIEVLOG_HTTP AND microhttpd_FOUND)
  target_compile_definitions(dependencies INTERFACE HAVE_MICROHTTPD)
  target_include_directories(dependencies SYSTEM INTERFACE ${microhttpd_INCLUDE_DIRS})
endif()

# Atomics that the processor lacks, such as 64-bit ones on ARMv6, are calls into libatomic. The
# linker keeps the library only if the program makes such a call.
include(CheckCSourceCompiles)
set(libatomic -Wl,--push-state,--as-needed,-latomic,--pop-state)
set(CMAKE_REQUIRED_LIBRARIES ${libatomic})
check_c_source_compiles("int main(void) { return 0; }" HAVE_LIBATOMIC)
unset(CMAKE_REQUIRED_LIBRARIES)
if(HAVE_LIBATOMIC)
  target_link_libraries(dependencies INTERFACE ${libatomic})
endif()
