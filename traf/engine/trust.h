/* The certificate authorities that runs trust: the system's, and those of `traf ca`. */
#ifndef TRAF_ENGINE_TRUST_H
#define TRAF_ENGINE_TRUST_H

#include <openssl/types.h>

#include "base/error.h"

#define AUTHORITIES_MAX 1000

struct trust;

/* Certificates from the configuration. NULL is none. */
struct authorities;

/* Adds those of a PEM file. */
bool authorities_read(struct authorities **authorities, const char *path, struct error *error);
void authorities_free(struct authorities *authorities);

struct trust *trust_create(void);
void trust_destroy(struct trust *trust);

/* It keeps a copy. The system's are read again too, when they are next needed. */
void trust_set(struct trust *trust, const struct authorities *authorities);

/* For any thread: a store that the caller frees, or NULL. Making it takes tens of milliseconds. */
X509_STORE *trust_store(struct trust *trust);

#endif
