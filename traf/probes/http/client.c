#include "traf/probes/http/client.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/loop.h"

static void drive(struct web_client *client, curl_socket_t fd, int events)
{
    curl_multi_socket_action(client->multi, fd, events, &(int){0});
    for (CURLMsg *message; (message = curl_multi_info_read(client->multi, &(int){0}));)
        if (message->msg == CURLMSG_DONE)
            client->done(message->easy_handle, message->data.result);
}

static void on_ready(evutil_socket_t fd, short what, void *client)
{
    drive(client, fd,
          (what & EV_READ ? CURL_CSELECT_IN : 0) | (what & EV_WRITE ? CURL_CSELECT_OUT : 0));
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *client)
{
    drive(client, CURL_SOCKET_TIMEOUT, 0);
}

static int watch_socket(CURL *easy UNUSED, curl_socket_t fd, int wanted, void *context,
                        void *former)
{
    struct web_client *client = context;
    struct event *event = NULL;
    int what = (wanted & CURL_POLL_IN ? EV_READ : 0) | (wanted & CURL_POLL_OUT ? EV_WRITE : 0);
    if (former)
        event_free(former);
    if (wanted != CURL_POLL_REMOVE) {
        event = event_new(client->loop, fd, (short)(what | EV_PERSIST), on_ready, client);
        event_add(event, NULL);
    }
    curl_multi_assign(client->multi, fd, event);
    return 0;
}

static int set_timer(CURLM *multi UNUSED, long ms, void *context)
{
    struct web_client *client = context;
    if (ms == 0)
        event_active(client->timer, EV_TIMEOUT, 0);
    else
        loop_timer_at(client->timer, ms < 0 ? CLOCK_NEVER : clock_now() + ms * MILLISECOND);
    return 0;
}

static void free_client(void *context)
{
    struct web_client *client = context;
    curl_multi_cleanup(client->multi);
    curl_slist_free_all(client->headers);
    resolver_destroy(client->resolver);
    event_free(client->timer);
    free(client);
}

static void start_curl(void)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

struct web_client *web_client_of(struct worker *worker, void (*done)(CURL *easy, CURLcode code))
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (worker->web_client)
        return worker->web_client;
    pthread_once(&once, start_curl);
    CURLM *multi = curl_multi_init();
    if (!multi)
        return NULL;
    struct web_client *client = alloc_zero(1, sizeof *client);
    *client = (struct web_client){
        .loop = worker->loop,
        .multi = multi,
        .timer = evtimer_new(worker->loop, on_timer, client),
        /* The server then closes first, and our port is free at once. */
        .headers = curl_slist_append(NULL, "Connection: close"),
        .resolver = resolver_create_uncached(worker->loop),
        .done = done,
    };
    curl_multi_setopt(multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(multi, CURLMOPT_SOCKETDATA, client);
    curl_multi_setopt(multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(multi, CURLMOPT_TIMERDATA, client);
    curl_multi_setopt(multi, CURLMOPT_PIPELINING, (long)CURLPIPE_NOTHING);
    worker->web_client = client;
    worker->free_web_client = free_client;
    return client;
}
