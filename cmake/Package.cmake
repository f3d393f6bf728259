# The man page and the sample configuration come from the program, so they cannot go stale.
add_custom_command(
  OUTPUT mievlog.1.gz config.ini
  COMMAND ${PROJECT_SOURCE_DIR}/packaging/make-man-page $<TARGET_FILE:mievlog> mievlog.1.gz
  COMMAND mievlog config --config /dev/null > config.ini
  DEPENDS mievlog packaging/make-man-page
  VERBATIM)
add_custom_target(manuals ALL DEPENDS mievlog.1.gz config.ini)

install(TARGETS mievlog)
install(FILES ${PROJECT_BINARY_DIR}/mievlog.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/config.ini README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES packaging/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY pidtables DESTINATION ${CMAKE_INSTALL_DATADIR}/mievlog)
install(FILES packaging/completion.bash RENAME mievlog
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

# The unit names the program by its path, which is known only when the prefix is.
install(CODE "
  set(BINDIR \"\${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_BINDIR}\")
  configure_file(\"${PROJECT_SOURCE_DIR}/packaging/mievlog.service.in\"
                 \"${PROJECT_BINARY_DIR}/mievlog.service\" @ONLY)")
install(FILES ${PROJECT_BINARY_DIR}/mievlog.service DESTINATION lib/systemd/user)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The mievlog developers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION electronics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libarchive13t64 | libarchive13, libsystemd0")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "bluez, dbus")
if(MIEVLOG_MQTT AND mosquitto_FOUND)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libmosquitto1 (>= 2.0)")
  # For the system's certificates, and for names such as homeassistant.local.
  string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS ", ca-certificates, libnss-mdns")
endif()
if(MIEVLOG_HTTP AND microhttpd_FOUND)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libmicrohttpd12t64 | libmicrohttpd12 (>= 0.9.75)")
  # So that a phone finds this computer by its .local name.
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS avahi-daemon)
endif()
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Logs these cars through an OBD dongle or SocketCAN, reads and writes the\nfiles of OBDZero, and reports on the battery and each of its cells.")
include(CPack)
