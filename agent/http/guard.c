#include "agent/http/guard.h"

#include <openssl/x509v3.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/log.h"

#define CREDENTIALS_MAX (2 * HTTP_PASSWORD_MAX) /* octets of base 64 */

void guard_configure(struct guard *guard, const struct http_config *config)
{
    guard_release(guard);
    guard->config = config;
    guard->warnings = (struct throttle){.interval = 10 * SECOND, .burst = 5};
    own_host_read(&guard->own);
}

void guard_release(struct guard *guard)
{
    own_host_release(&guard->own);
}

static void warn(struct guard *guard, const struct address *peer, const char *text)
{
    char host[ADDRESS_TEXT_SIZE];
    if (throttle_allow(&guard->warnings, clock_now()))
        log_warning("http: %s %s", address_format_host(peer, host), text);
}

bool guard_allows(struct guard *guard, const struct address *peer)
{
    bool allowed = prefix_list_allows(&guard->config->allow, peer);
    if (!allowed)
        warn(guard, peer, "is refused, since no \"http allow\" line covers it");
    return allowed;
}

/* A page from elsewhere can have its own name resolve to this host, and so read it through the
 * browser of someone who may. It cannot do that with an address, or with a name of ours. */
static bool is_own_name(const struct guard *guard, const char *header)
{
    const struct http_config *config = guard->config;
    X509 *certificate = config->tls ? SSL_CTX_get0_certificate(config->tls) : NULL;
    char name[HOST_TEXT_SIZE];
    struct address address;
    if (!address_split(header, name, &(uint16_t){0}, &(struct error){""}))
        return false;
    size_t length = strlen(name);
    if (length > 1 && name[length - 1] == '.')
        name[length - 1] = '\0';
    for (size_t i = 0; i < config->host_count; i++)
        if (strcasecmp(name, config->hosts[i]) == 0)
            return true;
    return address_from_host(name, 0, &address) || strcasecmp(name, "localhost") == 0 ||
           own_host_has(&guard->own, name) ||
           (certificate && *name != '.' && X509_check_host(certificate, name, 0, 0, NULL) == 1);
}

static bool is_password(const struct http_config *config, const char *word)
{
    uint8_t digest[SHA256_DIGEST_LENGTH];
    return SHA256((const uint8_t *)word, strlen(word), digest) &&
           CRYPTO_memcmp(digest, config->password, sizeof digest) == 0;
}

/* Basic with any user name, or Bearer. */
static bool has_password(const struct http_config *config, const char *header)
{
    const char *credentials = header + strcspn(header, " ");
    credentials += strspn(credentials, " ");
    size_t length = strlen(credentials);
    char decoded[CREDENTIALS_MAX] = "";
    if (strncasecmp(header, "Bearer ", strlen("Bearer ")) == 0)
        return is_password(config, credentials);
    if (strncasecmp(header, "Basic ", strlen("Basic ")) != 0 || length > sizeof decoded)
        return false;
    bool good =
        EVP_DecodeBlock((uint8_t *)decoded, (const uint8_t *)credentials, (int)length) > 0 &&
        strchr(decoded, ':') && is_password(config, strchr(decoded, ':') + 1);
    explicit_bzero(decoded, sizeof decoded);
    return good;
}

bool guard_admits(struct guard *guard, const struct address *peer, struct exchange *exchange)
{
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(exchange->request);
    const char *host = evhttp_find_header(headers, "Host");
    const char *authorization = evhttp_find_header(headers, "Authorization");
    if (!host) {
        exchange_refuse(exchange, HTTP_BADREQUEST, "The request has no Host header.");
    } else if (!is_own_name(guard, host)) {
        exchange_refuse(exchange, 421,
                        "The agent does not know itself by that name. Use its address, "
                        "or add \"http host NAME\" to its configuration.");
    } else if (guard->config->has_password &&
               !(authorization && has_password(guard->config, authorization))) {
        if (authorization)
            warn(guard, peer, "gave a wrong password");
        evhttp_add_header(evhttp_request_get_output_headers(exchange->request), "WWW-Authenticate",
                          "Basic realm=\"hempd\", charset=\"UTF-8\"");
        exchange_refuse(exchange, 401, "Give the agent's \"http password\", with any user name.");
    }
    return exchange->status == HTTP_OK;
}
