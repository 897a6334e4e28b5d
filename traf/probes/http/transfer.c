#include "traf/probes/http/transfer.h"

#include <assert.h>
#include <openssl/ssl.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static curl_socket_t give_socket(void *context, curlsocktype purpose UNUSED,
                                 struct curl_sockaddr *address UNUSED)
{
    struct transfer *transfer = context;
    int fd = transfer->fd;
    transfer->fd = -1;
    return fd < 0 ? CURL_SOCKET_BAD : fd;
}

static int is_connected(void *context UNUSED, curl_socket_t fd UNUSED, curlsocktype purpose UNUSED)
{
    return CURL_SOCKOPT_ALREADY_CONNECTED;
}

/* The days are wanted even of a certificate that fails. libcurl checks the name afterwards. */
static int verify(X509_STORE_CTX *chain, void *context)
{
    struct transfer *transfer = context;
    int days;
    if (ASN1_TIME_diff(&days, &(int){0}, NULL, X509_get0_notAfter(X509_STORE_CTX_get0_cert(chain))))
        transfer->certificate_days = max_of(days, 0);
    int good = X509_verify_cert(chain);
    transfer->verify_error = X509_STORE_CTX_get_error(chain);
    return good > 0;
}

static CURLcode set_up_tls(CURL *easy UNUSED, void *tls, void *context)
{
    struct transfer *transfer = context;
    /* Not the context's main store, which libcurl would cache past a reload. */
    if (!SSL_CTX_set1_verify_cert_store(tls, transfer->store))
        return CURLE_OUT_OF_MEMORY;
    SSL_CTX_set_cert_verify_callback(tls, verify, transfer);
    return CURLE_OK;
}

static size_t take_header(const char *line UNUSED, size_t size UNUSED, size_t length, void *context)
{
    struct transfer *transfer = context;
    if (!transfer->first_octet_at)
        transfer->first_octet_at = clock_now();
    transfer->header_octets += length;
    return transfer->header_octets <= HTTP_HEADERS_MAX ? length : 0;
}

static void search(struct transfer *transfer, const char *expect, const char *piece, size_t length)
{
    char *text = (char *)transfer->run->worker->scratch;
    size_t total = transfer->tail_length + length;
    memcpy(text, transfer->tail, transfer->tail_length);
    memcpy(text + transfer->tail_length, piece, length);
    transfer->has_expected = memmem(text, total, expect, strlen(expect));
    transfer->tail_length = (size_t)min_of((int64_t)total, sizeof transfer->tail);
    memcpy(transfer->tail, text + total - transfer->tail_length, transfer->tail_length);
}

static size_t take_body(const char *piece, size_t size UNUSED, size_t length, void *context)
{
    static_assert(CURL_MAX_WRITE_SIZE + TREE_OCTETS_MAX <= WORKER_SCRATCH_SIZE, "a piece must fit");
    struct transfer *transfer = context;
    const struct http_settings *settings = transfer->run->own_settings;
    size_t taken = (size_t)min_of((int64_t)length, HTTP_BODY_MAX - (int64_t)transfer->body_octets);
    if (*settings->expect && !transfer->has_expected)
        search(transfer, settings->expect, piece, taken);
    transfer->body_octets += taken;
    transfer->is_cut = taken < length;
    return taken;
}

/* libcurl's own detailed message may quote the server, so only fixed texts are passed on. */
static void on_done(CURL *easy, CURLcode code)
{
    struct transfer *transfer;
    curl_easy_getinfo(easy, CURLINFO_PRIVATE, (char **)&transfer);
    if (code == CURLE_OK || transfer->is_cut)
        transfer->done(transfer, FAULT_NONE, NULL, NULL);
    else if (code == CURLE_PEER_FAILED_VERIFICATION)
        transfer->done(transfer, FAULT_CONNECTION, "cannot verify",
                       transfer->verify_error
                           ? X509_verify_cert_error_string(transfer->verify_error)
                           : "the certificate is for another name");
    else if (code == CURLE_SSL_CONNECT_ERROR)
        transfer->done(transfer, FAULT_CONNECTION, "cannot connect to", "the TLS handshake failed");
    else if (code == CURLE_GOT_NOTHING || code == CURLE_PARTIAL_FILE || code == CURLE_RECV_ERROR ||
             code == CURLE_SEND_ERROR)
        transfer->done(transfer, FAULT_CLOSED, "closed by",
                       transfer->first_octet_at ? "the reply is cut short" : "no reply came");
    else if (code == CURLE_OUT_OF_MEMORY && !transfer->first_octet_at)
        transfer->done(transfer, FAULT_SHORTAGE, "cannot ask", curl_easy_strerror(code));
    else
        transfer->done(transfer, FAULT_CONNECTION, "bad reply from",
                       transfer->header_octets > HTTP_HEADERS_MAX || code == CURLE_OUT_OF_MEMORY
                           ? "its headers are too long"
                           : "it is not HTTP/1");
}

static bool is_secure(const char *url)
{
    return strncasecmp(url, "https:", strlen("https:")) == 0;
}

struct web_client *transfer_prepare(struct run *run, const char *url)
{
    if (is_secure(url))
        X509_STORE_free(trust_store(run->worker->trust));
    return web_client_of(run->worker, on_done);
}

static bool set_tls_options(struct transfer *transfer, struct error *error)
{
    CURL *easy = transfer->easy;
    const char *library = curl_version_info(CURLVERSION_NOW)->ssl_version;
    if (!library || strncmp(library, "OpenSSL", strlen("OpenSSL")) != 0)
        return error_set(error, "https needs a libcurl that is built with OpenSSL");
    transfer->store = trust_store(transfer->run->worker->trust);
    /* libcurl would read the system's certificates again for each connection. */
    curl_easy_setopt(easy, CURLOPT_CAINFO, NULL);
    curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    curl_easy_setopt(easy, CURLOPT_SSL_SESSIONID_CACHE, 0L);
    curl_easy_setopt(easy, CURLOPT_SSL_CTX_DATA, transfer);
    return (transfer->store && !curl_easy_setopt(easy, CURLOPT_SSL_CTX_FUNCTION, set_up_tls)) ||
           error_set(error, "TLS cannot be set up");
}

static void set_options(struct transfer *transfer, const char *url)
{
    CURL *easy = transfer->easy;
    curl_easy_setopt(easy, CURLOPT_PRIVATE, transfer);
    curl_easy_setopt(easy, CURLOPT_URL, url);
    curl_easy_setopt(easy, CURLOPT_CONNECT_TO, transfer->route); /* so that it looks nothing up */
    curl_easy_setopt(easy, CURLOPT_PROXY, "");                   /* whatever the environment says */
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_FRESH_CONNECT, 1L);
    curl_easy_setopt(easy, CURLOPT_FORBID_REUSE, 1L);
    curl_easy_setopt(easy, CURLOPT_USERAGENT, "hempd/" VERSION);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, transfer->client->headers);
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETFUNCTION, give_socket);
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_SOCKOPTFUNCTION, is_connected);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, take_header);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, take_body);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, transfer);
}

bool transfer_begin(struct transfer *transfer, const char *url, const struct address *peer,
                    struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    char route[sizeof "::" + ADDRESS_TEXT_SIZE];
    struct address unzoned = *peer;
    if (peer->any.sa_family == AF_INET6)
        unzoned.v6.sin6_scope_id = 0;
    snprintf(route, sizeof route, "::%s", address_format(&unzoned, text));
    transfer->certificate_days = NOT_MEASURED;
    transfer->is_secure = is_secure(url);
    transfer->client = web_client_of(transfer->run->worker, on_done);
    transfer->route = curl_slist_append(NULL, route);
    transfer->easy = curl_easy_init();
    if (!transfer->route || !transfer->easy)
        return error_set(error, "libcurl has no memory");
    set_options(transfer, url);
    if (transfer->is_secure && !set_tls_options(transfer, error))
        return false;
    CURLMcode code = curl_multi_add_handle(transfer->client->multi, transfer->easy);
    return !code || error_set(error, "%s", curl_multi_strerror(code));
}

long transfer_status(const struct transfer *transfer)
{
    long status = 0;
    curl_easy_getinfo(transfer->easy, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

const char *transfer_redirect(const struct transfer *transfer)
{
    char *url = NULL;
    curl_easy_getinfo(transfer->easy, CURLINFO_REDIRECT_URL, &url);
    return url;
}

int64_t transfer_handshake_time(const struct transfer *transfer)
{
    curl_off_t microseconds = 0;
    if (transfer->is_secure)
        curl_easy_getinfo(transfer->easy, CURLINFO_APPCONNECT_TIME_T, &microseconds);
    return microseconds * MICROSECOND;
}

void transfer_end(struct transfer *transfer)
{
    if (transfer->easy)
        curl_multi_remove_handle(transfer->client->multi, transfer->easy);
    curl_easy_cleanup(transfer->easy);
    curl_slist_free_all(transfer->route);
    X509_STORE_free(transfer->store);
    if (transfer->fd >= 0)
        close(transfer->fd);
    *transfer = (struct transfer){.run = transfer->run, .fd = -1, .done = transfer->done};
}
