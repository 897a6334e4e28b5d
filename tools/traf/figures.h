/* A job's loss and delay in words. */
#ifndef TOOLS_TRAF_FIGURES_H
#define TOOLS_TRAF_FIGURES_H

#include "traf/ien172/wire.h"

#define FIGURES_TEXT_SIZE 160

/* "200 sent, 1 lost, delay min/mean/max 0.021/0.034/0.120 ms", without what was not measured, and
 * so perhaps empty. Returns `out`. */
char *figures_text(const struct ien172_state *state, char out[FIGURES_TEXT_SIZE]);

#endif
