# Writes OUTPUT, a C file that holds the text of STYLE as the string `page_style`.
file(READ "${STYLE}" hex HEX)
string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
file(WRITE "${OUTPUT}" "extern const char page_style[];\nconst char page_style[] = {${bytes}0};\n")
