# Writes OUTPUT, a C file that holds the text of each of TABLES.
set(arrays "")
set(entries "")
foreach(path IN LISTS TABLES)
  get_filename_component(name "${path}" NAME_WE)
  string(MAKE_C_IDENTIFIER "table_${name}" array)
  file(READ "${path}" hex HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
  string(APPEND arrays "static const unsigned char ${array}[] = {${bytes}};\n")
  string(APPEND entries "    {\"${name}\", ${array}, sizeof ${array}},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"mievlog/table/table.h\"\n${arrays}"
     "const struct builtin_table builtin_tables[] = {\n${entries}    {NULL, NULL, 0},\n};\n")
