#include "hemp/server/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hemp/codec/limits.h"
#include "hemp/codec/message.h"

struct spool {
    int fd;
    struct sealer *sealer;
    size_t *total;
    size_t length, taken;
};

static int open_in(const char *directory)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/hempd-XXXXXX", directory);
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0)
        unlink(path);
    return fd;
}

static int open_file(void)
{
    const char *chosen = getenv("TMPDIR");
    if (chosen && *chosen)
        return open_in(chosen);
    int fd = open_in("/var/tmp");
    return fd >= 0 ? fd : open_in("/tmp");
}

static bool cannot_spool(const char *cause, struct error *error)
{
    return error_set(error,
                     "a sealed reply of over %zu KiB needs a temporary file on the agent: %s; ask "
                     "for less, with GET-RANGE",
                     LIMIT_WHOLE_REPLY / KIB, cause);
}

static bool append(struct spool *spool, const uint8_t *octets, size_t length, struct error *error)
{
    if (length > LIMIT_SPOOL - *spool->total)
        return cannot_spool("all together are past the limit of 1 GiB", error);
    while (length > 0) {
        ssize_t written = write(spool->fd, octets, length);
        if (written < 0)
            return cannot_spool(strerror(errno), error);
        octets += written;
        length -= (size_t)written;
        spool->length += (size_t)written;
        *spool->total += (size_t)written;
    }
    return true;
}

struct spool *spool_open(const struct seal_key *key, size_t *total, struct error *error)
{
    int fd = open_file();
    if (fd < 0) {
        cannot_spool(strerror(errno), error);
        return NULL;
    }
    struct ber_writer section = {0};
    struct spool *spool = alloc_zero(1, sizeof *spool);
    *spool = (struct spool){
        .fd = fd, .sealer = seal_begin(key, clock_wall() / MILLISECOND, &section), .total = total};
    if (!append(spool, section.data, section.length, error)) {
        spool_close(spool);
        spool = NULL;
    }
    ber_writer_release(&section);
    return spool;
}

void spool_close(struct spool *spool)
{
    uint8_t unused[SEAL_TAG_SIZE];
    if (!spool)
        return;
    if (spool->sealer)
        seal_end(spool->sealer, unused);
    *spool->total -= spool->length;
    close(spool->fd);
    free(spool);
}

bool spool_add(struct spool *spool, uint8_t *octets, size_t length, struct error *error)
{
    seal_update(spool->sealer, octets, length);
    return append(spool, octets, length, error);
}

bool spool_finish(struct spool *spool, struct ber_writer *out, struct error *error)
{
    uint8_t tag[SEAL_TAG_SIZE];
    seal_end(spool->sealer, tag);
    spool->sealer = NULL;
    if (!append(spool, tag, sizeof tag, error))
        return false;
    out->length += ber_store_header(ber_room(out, BER_HEADER_MAX), MESSAGE_TAG, spool->length);
    return true;
}

bool spool_take(struct spool *spool, struct ber_writer *out, size_t most, bool *more)
{
    ssize_t length = pread(spool->fd, ber_room(out, most), most, (off_t)spool->taken);
    if (length <= 0)
        return false;
    out->length += (size_t)length;
    spool->taken += (size_t)length;
    *more = spool->taken < spool->length;
    return true;
}
