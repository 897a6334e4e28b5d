#include "agent/http/directives.h"

#include <errno.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HOSTS_MAX 64
#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_."

static bool parse_listen(void *config, const struct directive_arguments *arguments,
                         struct error *error)
{
    return address_list_add(&((struct http_config *)config)->listen, arguments->words[0], HTTP_PORT,
                            error);
}

static bool parse_allow(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    return prefix_list_add(&((struct http_config *)config)->allow, arguments->words[0], error);
}

static bool parse_host(void *argument, const struct directive_arguments *arguments,
                       struct error *error)
{
    struct http_config *config = argument;
    const char *name = arguments->words[0];
    if (!*name || name[strspn(name, NAME_CHARACTERS)])
        return error_set(error, "\"%s\" is not a host name; give it with no port and no scheme",
                         name);
    if (config->host_count == HOSTS_MAX)
        return error_set(error, "there can be at most %d names", HOSTS_MAX);
    config->hosts = alloc_append(config->hosts, config->host_count, sizeof *config->hosts);
    config->hosts[config->host_count++] = alloc_text(name);
    return true;
}

static bool parse_password(void *argument, const struct directive_arguments *arguments,
                           struct error *error)
{
    struct http_config *config = argument;
    size_t length = strlen(arguments->words[0]);
    if (length == 0 || length > HTTP_PASSWORD_MAX)
        return error_set(error, "a password has 1 to %d octets", HTTP_PASSWORD_MAX);
    config->has_password = SHA256((const uint8_t *)arguments->words[0], length, config->password);
    return config->has_password || error_set(error, "OpenSSL has no SHA-256");
}

/* OpenSSL would otherwise ask at the terminal. */
static int no_passphrase(char *buffer UNUSED, int size UNUSED, int writing UNUSED,
                         void *context UNUSED)
{
    return -1;
}

static bool load_tls(SSL_CTX *tls, const char *certificate, const char *key, struct error *error)
{
    SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION);
    SSL_CTX_set_options(tls, SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_session_cache_mode(tls, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_default_passwd_cb(tls, no_passphrase);
    if (SSL_CTX_use_certificate_chain_file(tls, certificate) != 1)
        return error_set(error, "%s holds no usable certificate in PEM form", certificate);
    return (SSL_CTX_use_PrivateKey_file(tls, key, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(tls) == 1) ||
           error_set(error, "%s does not hold the key of %s, in PEM form and with no passphrase",
                     key, certificate);
}

/* A key that only root may read is no reason to refuse a reload. */
static bool parse_tls(void *argument, const struct directive_arguments *arguments,
                      struct error *error)
{
    struct http_config *config = argument;
    config->wants_tls = true;
    for (char *const *path = arguments->words; *path; path++) {
        if (access(*path, R_OK) == 0)
            continue;
        bool denied = errno == EACCES;
        error_write(denied ? &config->tls_failure : error, "%s: %s", *path, strerror(errno));
        return denied;
    }
    config->tls = SSL_CTX_new(TLS_server_method());
    bool loaded = config->tls
                      ? load_tls(config->tls, arguments->words[0], arguments->words[1], error)
                      : error_set(error, "OpenSSL cannot set up TLS");
    ERR_clear_error();
    return loaded;
}

const struct directive http_directives[] = {
    {"http listen", "ADDR[:PORT]", 1, 1, parse_listen, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"http allow", "PREFIX", 1, 1, parse_allow, DIRECTIVE_REPEATS},
    {"http host", "NAME", 1, 1, parse_host, DIRECTIVE_REPEATS},
    {"http tls", "CERTIFICATE KEY", 2, 2, parse_tls, 0},
    {"http password", "WORD", 1, 1, parse_password, DIRECTIVE_SECRET},
    {0},
};

void http_config_release(void *argument)
{
    struct http_config *config = argument;
    for (size_t i = 0; i < config->host_count; i++)
        free(config->hosts[i]);
    free(config->hosts);
    free(config->listen.items);
    free(config->allow.items);
    SSL_CTX_free(config->tls);
}
