/* The `http` directives. */
#ifndef AGENT_HTTP_DIRECTIVES_H
#define AGENT_HTTP_DIRECTIVES_H

#include <openssl/sha.h>
#include <openssl/ssl.h>

#include "tree/module.h"

#define HTTP_PORT 8151
#define HTTP_PASSWORD_MAX 1024 /* octets */

struct http_config {
    struct address_list listen;
    struct prefix_list allow;
    char **hosts; /* the names by which clients may call this host */
    size_t host_count;
    bool has_password;
    uint8_t password[SHA256_DIGEST_LENGTH];
    bool wants_tls;
    SSL_CTX *tls;             /* NULL where the agent's user may not read its files */
    struct error tls_failure; /* which this says */
};

extern const struct directive http_directives[];

void http_config_release(void *config);

#endif
