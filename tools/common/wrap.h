/* Prose that fits a width. */
#ifndef TOOLS_WRAP_H
#define TOOLS_WRAP_H

#include <stdio.h>

/* Prints text and a newline from column `indent`, where the cursor is, breaking it at spaces. */
void wrap_print(FILE *out, const char *text, size_t indent, size_t width);

#endif
