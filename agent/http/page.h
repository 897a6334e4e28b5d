/* What the HTTP server serves. A page writes its body a slice at a time, on the control thread, and
 * only as fast as the client reads. */
#ifndef AGENT_HTTP_PAGE_H
#define AGENT_HTTP_PAGE_H

#include <event2/buffer.h>
#include <event2/http.h>
#include <event2/keyvalq_struct.h>
#include <jansson.h>

#include "agent/archive/archive.h"

#define JSON_TYPE "application/json"
#define TEXT_TYPE "text/plain; charset=utf-8"

/* What the pages read. */
struct site {
    const struct tree_node *root;
    struct traf *traf;
    struct archive *archive;
};

/* One request, and its reply. */
struct exchange {
    const struct site *site;
    struct evhttp_request *request;
    const char *path;
    struct evkeyvalq query;
    void *state;        /* the page's own, which starts as all zero */
    size_t held;        /* how many octets that holds, where it may be many */
    struct event *turn; /* a page that waits passes it to loop_fire, to go on */

    /* These two can change until some of the body has gone. */
    int status;
    const char *type;
    struct evbuffer *body;
};

enum page_progress {
    PAGE_DONE,
    PAGE_MORE,
    PAGE_WAITING,
};

struct page {
    const char *path;
    size_t state_size;
    enum page_progress (*write)(struct exchange *exchange);
    void (*release)(void *state); /* optional; the client may go at any point */
};

/* Each of these makes the whole reply, and returns PAGE_DONE. The second takes over the value. */
enum page_progress exchange_refuse(struct exchange *exchange, int status, const char *text);
enum page_progress exchange_put_json(struct exchange *exchange, json_t *value);

/* A parameter of the query, or an empty text. */
const char *exchange_text(const struct exchange *exchange, const char *name);

/* Leaves `number` as it is if the parameter is absent. False once the request is refused. */
bool exchange_number(struct exchange *exchange, const char *name, int64_t min, int64_t max,
                     int64_t *number);

/* The object at a path such as "traf.jobs", which must exist. */
const struct tree_node *site_node(const struct site *site, const char *path);

/* Reads a table's row, or with a NULL row a dictionary, as tree_row_to_json does. */
json_t *site_json(const struct site *site, const char *path, void *row, const char *const *names);

#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

extern const struct page metrics_page, overview_page, job_page, history_page, agent_page,
    events_page, routes_page, neighbors_page, file_page;

#endif
