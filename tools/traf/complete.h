/* What the word under the cursor could become. */
#ifndef TOOLS_TRAF_COMPLETE_H
#define TOOLS_TRAF_COMPLETE_H

#include "tools/traf/editor.h"
#include "tools/traf/shell.h"

/* `text` is the line up to the cursor. */
struct completion completion_find(const struct shell *shell, const char *text);

#endif
