/* Buffers a large sealed message on disk. Its length is sent first but known only at the end, so
 * the ciphertext waits in an unlinked file: in $TMPDIR, else /var/tmp, else /tmp. */
#ifndef HEMP_SERVER_SPOOL_H
#define HEMP_SERVER_SPOOL_H

#include "hemp/codec/seal.h"

struct spool;

/* `total` counts the octets of all spools, which LIMIT_SPOOL bounds. NULL on failure. */
struct spool *spool_open(const struct seal_key *key, size_t *total, struct error *error);
void spool_close(struct spool *spool); /* takes NULL */

/* Adds more of the sections that follow the encryption section. It overwrites `octets`. */
bool spool_add(struct spool *spool, uint8_t *octets, size_t length, struct error *error);

/* Ends the message, and appends its outer tag and length to `out`. */
bool spool_finish(struct spool *spool, struct ber_writer *out, struct error *error);

/* Appends up to `most` further octets of the message. `more` says whether any are left. */
bool spool_take(struct spool *spool, struct ber_writer *out, size_t most, bool *more);

#endif
