/* /api/agent, /api/events, /api/routes and /api/neighbors. */
#include <net/if.h>

#include "agent/events/kept_event.h"
#include "agent/http/page.h"

#define PAGE_ROWS 100
#define EVENTS_A_SLICE 2048

static enum page_progress write_agent(struct exchange *exchange)
{
    const struct site *site = exchange->site;
    json_t *reply =
        site_json(site, "system", NULL, NAMES("name", "version", "startTime", "logError"));
    json_object_set_new(reply, "summary", site_json(site, "traf.summary", NULL, NULL));
    json_object_set_new(reply, "archive", site_json(site, "archive", NULL, NAMES("error")));
    json_object_set_new(reply, "savesHistory",
                        json_boolean(site->archive->writer && site->archive->limits.age));
    json_object_set_new(reply, "now", json_integer(clock_wall() / MILLISECOND));
    return exchange_put_json(exchange, reply);
}

const struct page agent_page = {"/api/agent", .write = write_agent};

/* A search from the newest event back. */
struct search {
    json_t *rows;
    int64_t job, before; /* the serial below which events are wanted */
    size_t position;     /* events that age out meanwhile only bring some round again */
};

static enum page_progress write_events(struct exchange *exchange)
{
    struct search *search = exchange->state;
    const struct tree_rows *events = tree_table_rows(site_node(exchange->site, "system.events"));
    if (!search->rows) {
        *search =
            (struct search){json_array(), .before = INT64_MAX, .position = tree_rows_count(events)};
        if (!exchange_number(exchange, "id", 1, INT32_MAX, &search->job) ||
            !exchange_number(exchange, "before", 1, UINT32_MAX, &search->before))
            return PAGE_DONE;
    }
    for (size_t seen = 0; search->position && json_array_size(search->rows) < PAGE_ROWS; seen++) {
        if (seen == EVENTS_A_SLICE)
            return PAGE_MORE;
        struct kept_event *event = tree_rows_at(events, --search->position);
        uint32_t job = event ? kept_event_job(event) : 0;
        if (!event || event->serial >= search->before || (search->job && job != search->job))
            continue;
        json_t *row = site_json(exchange->site, "system.events", event,
                                NAMES("serial", "time", "code", "text"));
        if (job && job_find(exchange->site->traf, job))
            json_object_set_new(row, "job", json_integer(job));
        json_array_append_new(search->rows, row);
        search->before = event->serial;
    }
    return exchange_put_json(
        exchange, json_pack("{s:O,s:b}", "rows", search->rows, "more", search->position > 0));
}

static void release_search(void *state)
{
    json_decref(((struct search *)state)->rows);
}

const struct page events_page = {"/api/events", sizeof(struct search), write_events,
                                 release_search};

static enum page_progress write_table(struct exchange *exchange, const char *path,
                                      const char *index_column)
{
    const struct tree_rows *rows = tree_table_rows(site_node(exchange->site, path));
    int64_t offset = 0;
    if (!exchange_number(exchange, "offset", 0, INT32_MAX, &offset))
        return PAGE_DONE;
    json_t *list = json_array();
    for (void *row = tree_rows_at(rows, (size_t)offset); row && json_array_size(list) < PAGE_ROWS;
         row = tree_rows_next(rows, row)) {
        json_t *json = site_json(exchange->site, path, row, NULL);
        char name[IF_NAMESIZE];
        if (if_indextoname((unsigned)json_integer_value(json_object_get(json, index_column)), name))
            json_object_set_new(json, "interface", json_string(name));
        json_array_append_new(list, json);
    }
    return exchange_put_json(exchange,
                             json_pack("{s:o,s:I,s:i}", "rows", list, "total",
                                       (json_int_t)tree_rows_count(rows), "pageSize", PAGE_ROWS));
}

static enum page_progress write_routes(struct exchange *exchange)
{
    return write_table(exchange, "clns.clnp.clnpRoutingTable", "clnpRouteIfIndex");
}

static enum page_progress write_neighbors(struct exchange *exchange)
{
    return write_table(exchange, "clns.clnp.clnpNetToMediaTable", "clnpNetToMediaIfIndex");
}

const struct page routes_page = {"/api/routes", .write = write_routes};
const struct page neighbors_page = {"/api/neighbors", .write = write_neighbors};
