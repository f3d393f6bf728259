# embed(TARGET LIST FILE...) builds the files into TARGET as the array LIST of struct embedded_file.
# The build runs this same file as a script to write that array.
if(NOT CMAKE_SCRIPT_MODE_FILE)
  function(embed target list)
    set(script ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake)
    add_custom_command(
      OUTPUT ${list}.c
      COMMAND ${CMAKE_COMMAND} -DNAME=${list} "-DFILES=${ARGN}" -P ${script}
      DEPENDS ${ARGN} ${script}
      VERBATIM)
    target_sources(${target} PRIVATE ${list}.c)
  endfunction()
  return()
endif()

set(arrays "")
set(entries "")
foreach(path IN LISTS FILES)
  get_filename_component(stem "${path}" NAME_WE)
  string(MAKE_C_IDENTIFIER "file_${stem}" array)
  file(READ "${path}" hex HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
  string(APPEND arrays "static const unsigned char ${array}[] = {${bytes}0};\n")
  string(APPEND entries "    {\"${stem}\", (const char *)${array}},\n")
endforeach()
file(WRITE ${NAME}.c "#include \"mievlog/base/embedded_file.h\"\n${arrays}"
     "const struct embedded_file ${NAME}[] = {\n${entries}    {0},\n};\n")
