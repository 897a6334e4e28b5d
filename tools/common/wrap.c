#include "tools/common/wrap.h"

#include <string.h>

void wrap_print(FILE *out, const char *text, size_t indent, size_t width)
{
    for (size_t column = indent; *text; text += strspn(text, " ")) {
        size_t length = strcspn(text, " ");
        if (column > indent && column + 1 + length > width) {
            fprintf(out, "\n%*s", (int)indent, "");
            column = indent;
        }
        column += (size_t)fprintf(out, "%s%.*s", column > indent ? " " : "", (int)length, text);
        text += length;
    }
    putc('\n', out);
}
