/* Judges the datagrams that reach a monitor. It opens no socket and reads no clock. */
#ifndef HEMP_CLIENT_INBOX_H
#define HEMP_CLIENT_INBOX_H

#include "base/address.h"
#include "hemp/client/hemp.h"

#define INBOX_SEALS_MAX 1000000 /* remembered; past that, the oldest times are no longer taken */

struct inbox;

/* `keys` may be NULL. */
struct inbox *inbox_new(const struct hemp_secret *keys);
void inbox_free(struct inbox *inbox);

/* The event in a datagram, which lasts until the next call, or NULL. It may change the octets. */
const struct hemp_event *inbox_take(struct inbox *inbox, uint8_t *octets, size_t size,
                                    const struct address *from, int64_t now_ms,
                                    struct hemp_error *error);

#endif
