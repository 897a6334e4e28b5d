/* What the files of the HTTP probe share. http.c declares the type, request.c follows a request
 * from its look-up to its judgement, and transfer.c has libcurl speak over one connection. In a
 * build without libcurl, without_curl.c takes the place of all but the first. */
#ifndef TRAF_PROBES_HTTP_HTTP_H
#define TRAF_PROBES_HTTP_HTTP_H

#include "traf/engine/packets.h"
#include "tree/value.h"

struct http_settings {
    uint16_t status;
    uint8_t redirects;
    char expect[TREE_OCTETS_MAX + 1];
};

enum http_time {
    /* How long each step took, over all redirects. */
    TIME_RESOLVE,
    TIME_CONNECT,
    TIME_HANDSHAKE,
    /* From the start of the request. */
    TIME_FIRST_OCTET,
    TIME_LAST_OCTET,
    HTTP_TIMES,
};

struct http_counters {
    struct run_counters common;
    int64_t wrong_answers;
    struct series times[HTTP_TIMES];
    struct series certificate_days;
    int64_t status; /* of the latest reply, or 0 */
};

extern const struct run_ops http_ops;

/* Finds the name or address in a URL, and its port. It refuses all but plain http and https URLs.
 */
bool http_split_url(const char *url, char host[HOST_TEXT_SIZE], uint16_t *port,
                    struct error *error);

#endif
