/* What the HTTP runs of one worker share: libcurl's multi handle on its loop, and a resolver. */
#ifndef TRAF_PROBES_HTTP_CLIENT_H
#define TRAF_PROBES_HTTP_CLIENT_H

#include <curl/curl.h>

#include "base/resolver.h"
#include "traf/engine/worker.h"

struct web_client {
    struct event_base *loop;
    CURLM *multi;
    struct event *timer;
    struct curl_slist *headers; /* of every request */
    struct resolver *resolver;  /* it has no cache, so that each look-up is timed */
    void (*done)(CURL *easy, CURLcode code);
};

/* Makes it at the first call. It lasts as long as the worker. NULL if libcurl cannot start. */
struct web_client *web_client_of(struct worker *worker, void (*done)(CURL *easy, CURLcode code));

#endif
