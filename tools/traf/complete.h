/* What the word under the cursor could become. */
#ifndef TOOLS_TRAF_COMPLETE_H
#define TOOLS_TRAF_COMPLETE_H

#include "tools/traf/shell.h"

struct completion {
    const char *stem; /* the end of the text that was given */
    char **words;     /* each starts with the stem; a folder's ends in a slash */
    size_t count;
};

/* `text` is the line up to the cursor. */
struct completion completion_find(const struct shell *shell, const char *text);

void completion_release(struct completion *completion);

#endif
