/* A thread for work that may block, such as a sync of the disk. It takes its tasks in order, and
 * the loop that gave them hears of each one's end. */
#ifndef BASE_BACKGROUND_H
#define BASE_BACKGROUND_H

#include "base/mailbox.h"

struct background;

/* Starts the thread, or returns NULL. `name` has at most 15 characters. */
struct background *background_start(struct event_base *loop, const char *name, struct error *error);

/* Runs `work` on the thread, and then `done`, which may be NULL, on the loop. With a NULL
 * background both run at once. */
void background_run(struct background *background, mailbox_fn *work, mailbox_fn *done,
                    void *argument);

/* Waits for every task, ends the thread and sets the pointer to NULL. Only then are the last `done`
 * functions called, so a task that they give runs at once. */
void background_stop(struct background **background);

#endif
