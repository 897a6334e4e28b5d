#include "traf/engine/trust.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_SIZE_MAX (4 << 20)

struct authorities {
    STACK_OF(X509) * certificates;
};

struct trust {
    pthread_mutex_t lock;
    STACK_OF(X509) * configured;
    X509_STORE *store; /* NULL until it is needed */
};

static bool read_certificates(STACK_OF(X509) * certificates, BIO *file, struct error *error)
{
    int before = sk_X509_num(certificates);
    for (X509 *each; (each = PEM_read_bio_X509(file, NULL, NULL, ""));)
        sk_X509_push(certificates, each);
    bool whole = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
    ERR_clear_error();
    if (!whole)
        return error_set(error, "certificate %d is damaged",
                         sk_X509_num(certificates) - before + 1);
    if (sk_X509_num(certificates) == before)
        return error_set(error, "it has no certificate in PEM form");
    return sk_X509_num(certificates) <= AUTHORITIES_MAX ||
           error_set(error, "there can be at most %d certificates", AUTHORITIES_MAX);
}

bool authorities_read(struct authorities **authorities, const char *path, struct error *error)
{
    struct stat status;
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return error_set(error, "%s: %s", path, strerror(errno));
    if (!*authorities) {
        *authorities = alloc_zero(1, sizeof **authorities);
        (*authorities)->certificates = sk_X509_new_null();
    }
    bool good =
        (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_size <= FILE_SIZE_MAX) ||
        error_set(error, "it must be a file of at most %d MiB", FILE_SIZE_MAX >> 20);
    BIO *file = BIO_new_fd(fd, BIO_NOCLOSE);
    good = good && read_certificates((*authorities)->certificates, file, error);
    BIO_free(file);
    close(fd);
    return good || error_prefix(error, "%s", path);
}

void authorities_free(struct authorities *authorities)
{
    if (authorities)
        sk_X509_pop_free(authorities->certificates, X509_free);
    free(authorities);
}

struct trust *trust_create(void)
{
    struct trust *trust = alloc_zero(1, sizeof *trust);
    pthread_mutex_init(&trust->lock, NULL);
    return trust;
}

void trust_destroy(struct trust *trust)
{
    trust_set(trust, NULL);
    free(trust);
}

void trust_set(struct trust *trust, const struct authorities *authorities)
{
    pthread_mutex_lock(&trust->lock);
    sk_X509_pop_free(trust->configured, X509_free);
    X509_STORE_free(trust->store);
    trust->configured = authorities ? X509_chain_up_ref(authorities->certificates) : NULL;
    trust->store = NULL;
    pthread_mutex_unlock(&trust->lock);
}

/* A configured certificate need not be a root. */
static X509_STORE *system_store(void)
{
    X509_STORE *store = X509_STORE_new();
    if (store) {
        X509_STORE_set_default_paths(store);
        X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
    }
    ERR_clear_error();
    return store;
}

/* The lock is not held while files are read, since a reload would wait for it. */
X509_STORE *trust_store(struct trust *trust)
{
    pthread_mutex_lock(&trust->lock);
    if (!trust->store) {
        pthread_mutex_unlock(&trust->lock);
        X509_STORE *store = system_store();
        pthread_mutex_lock(&trust->lock);
        for (int i = 0; store && i < sk_X509_num(trust->configured); i++)
            X509_STORE_add_cert(store, sk_X509_value(trust->configured, i));
        X509_STORE_free(trust->store);
        trust->store = store;
    }
    X509_STORE *store = trust->store && X509_STORE_up_ref(trust->store) ? trust->store : NULL;
    pthread_mutex_unlock(&trust->lock);
    return store;
}
