/* One GET over a connection that is open already. libcurl is given that socket, and can open no
 * other, so it reaches only what the engine has allowed. No octet of the body is kept. */
#ifndef TRAF_PROBES_HTTP_TRANSFER_H
#define TRAF_PROBES_HTTP_TRANSFER_H

#include "traf/probes/http/client.h"
#include "traf/probes/http/http.h"

#define HTTP_BODY_MAX (1 << 20) /* octets; the rest is not read */
#define HTTP_HEADERS_MAX (64 << 10)

struct transfer {
    /* The caller sets these, and leaves the rest zero. */
    struct run *run;
    int fd; /* the transfer closes it */
    /* It is over. The caller reads the last group, and then calls transfer_end. */
    void (*done)(struct transfer *transfer, enum run_fault fault, const char *action,
                 const char *cause);

    struct web_client *client;
    CURL *easy;
    struct curl_slist *route;
    X509_STORE *store;
    int verify_error;
    size_t header_octets;
    size_t tail_length;
    char tail[TREE_OCTETS_MAX]; /* of the body so far, in case `expect` lies across two pieces */

    bool is_secure;
    int64_t first_octet_at;   /* or 0 */
    int64_t certificate_days; /* or NOT_MEASURED */
    size_t body_octets;
    bool has_expected, is_cut;
};

/* Also makes sure that the trusted certificates are loaded, which must not count as a delay. */
struct web_client *transfer_prepare(struct run *run, const char *url);

bool transfer_begin(struct transfer *transfer, const char *url, const struct address *peer,
                    struct error *error);

/* Each is 0 or NULL while there is none. The second lasts until transfer_end. */
long transfer_status(const struct transfer *transfer);
const char *transfer_redirect(const struct transfer *transfer);
int64_t transfer_handshake_time(const struct transfer *transfer);

/* Stops it if it is not over, and closes the connection. */
void transfer_end(struct transfer *transfer);

#endif
