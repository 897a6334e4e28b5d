/* Runs functions on the thread that owns the mailbox, in the order they were sent. This is the one
 * way in which threads hand each other work. The queue has no bound of its own: senders keep one.
 */
#ifndef BASE_MAILBOX_H
#define BASE_MAILBOX_H

#include <event2/event.h>

#include "base/error.h"

struct mailbox;

typedef void mailbox_fn(void *argument);

/* With a loop, mail is run from it, so many letters in a turn. With NULL, the owner calls
 * mailbox_run whenever mailbox_fd is readable. Returns NULL on failure. */
struct mailbox *mailbox_create(struct event_base *loop, struct error *error);

int mailbox_fd(const struct mailbox *mailbox);
void mailbox_run(struct mailbox *mailbox);

/* Sends a call and returns at once. False if the mailbox is closed, and the call will not run. */
bool mailbox_post(struct mailbox *mailbox, mailbox_fn *function, void *argument);

/* The same in two steps, so that one wake-up serves many letters. */
bool mailbox_leave(struct mailbox *mailbox, mailbox_fn *function, void *argument);
void mailbox_ring(struct mailbox *mailbox);

/* As mailbox_post, but waits until the call has run. Never from the owner's thread. */
bool mailbox_call(struct mailbox *mailbox, mailbox_fn *function, void *argument);

/* Waits until all the mail that was sent so far has run. Never from the owner's thread. */
void mailbox_flush(struct mailbox *mailbox);

/* By the owner: refuses further mail and runs what is left. A sender's thread can then be joined
 * without deadlock. */
void mailbox_close(struct mailbox *mailbox);

/* Closes and frees, once no sender is left. Takes NULL. */
void mailbox_destroy(struct mailbox *mailbox);

#endif
