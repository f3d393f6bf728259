/* A text file that cmake/Embed.cmake has built into the program. */
#ifndef MIEVLOG_BASE_EMBEDDED_FILE_H
#define MIEVLOG_BASE_EMBEDDED_FILE_H

/* A list of them is in the order that CMakeLists.txt gives, and ends with a NULL name. */
struct embedded_file {
    const char *name; /* Without its folder and ending. */
    const char *text;
};

#endif
