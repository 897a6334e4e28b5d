#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "traf/probes/http/http.h"

#define URL_MAX 2048 /* of a redirect; a job's own is shorter */

static bool has_part(CURLU *parsed, CURLUPart part)
{
    char *text = NULL;
    bool has = curl_url_get(parsed, part, &text, 0) == CURLUE_OK;
    curl_free(text);
    return has;
}

static bool read_parts(CURLU *parsed, char host[HOST_TEXT_SIZE], uint16_t *port,
                       struct error *error)
{
    char *name = NULL;
    char *number = NULL;
    /* Managers and logs see the whole URL. */
    if (has_part(parsed, CURLUPART_USER) || has_part(parsed, CURLUPART_PASSWORD))
        return error_set(error, "a URL cannot hold a user or a password");
    if (has_part(parsed, CURLUPART_ZONEID))
        return error_set(error, "a URL cannot hold a zone; give an interface");
    curl_url_get(parsed, CURLUPART_HOST, &name, 0);
    curl_url_get(parsed, CURLUPART_PORT, &number, CURLU_DEFAULT_PORT);
    *port = number ? (uint16_t)strtoul(number, NULL, 10) : 0;
    bool good = name && *port && strlen(name) < HOST_TEXT_SIZE;
    if (good) {
        const char *bare = name + (*name == '[');
        snprintf(host, HOST_TEXT_SIZE, "%.*s", (int)strcspn(bare, "]"), bare);
    }
    curl_free(name);
    curl_free(number);
    return good || error_set(error, "the URL's host or port is not valid");
}

bool http_split_url(const char *url, char host[HOST_TEXT_SIZE], uint16_t *port, struct error *error)
{
    if (strncasecmp(url, "http://", strlen("http://")) != 0 &&
        strncasecmp(url, "https://", strlen("https://")) != 0)
        return error_set(error, "a URL must begin with http:// or https://");
    if (strlen(url) > URL_MAX)
        return error_set(error, "a URL has at most %d octets", URL_MAX);
    CURLU *parsed = curl_url();
    CURLUcode code = parsed ? curl_url_set(parsed, CURLUPART_URL, url, 0) : CURLUE_OUT_OF_MEMORY;
    bool good = code ? error_set(error, "the URL is not valid: %s", curl_url_strerror(code))
                     : read_parts(parsed, host, port, error);
    curl_url_cleanup(parsed);
    return good;
}
