/* Lets a command finish in order after Ctrl-C, SIGTERM, a hang-up or a closed pipe. A second
 * Ctrl-C or SIGTERM ends the program at once. */
#ifndef HEMPCTL_INTERRUPT_H
#define HEMPCTL_INTERRUPT_H

#include <stdbool.h>
#include <stdint.h>

void interrupt_catch(void);

/* Has the effect of a Ctrl-C. */
void interrupt_now(void);

/* Waits until an instant of clock_now(), or until `fd` is readable where it is not -1. False, in
 * every thread and from then on, once the program is interrupted. */
bool interrupt_wait(int fd, int64_t deadline);

#endif
