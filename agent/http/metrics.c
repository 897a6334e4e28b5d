/* /metrics: the series of the agent, its reflectors, links and OSI stack, and then its jobs'. */
#include <stdlib.h>

#include "agent/http/job_metrics.h"

#define METRICS_TYPE "text/plain; version=0.0.4; charset=utf-8"

struct family {
    const char *name;
    const char *leaf; /* NULL for each of a dictionary's counters, named in the label `counter` */
    const char *help;
};

/* A dictionary, or a table with few rows. */
struct source {
    const char *path;
    const char *const *labels; /* columns */
    const struct family *families;
};

#define FAMILIES(...) ((const struct family[]){__VA_ARGS__, {0}})

static const struct source sources[] = {
    {"system", NULL,
     FAMILIES({"hempd_version", "version", "The release of hempd."},
              {"hempd_traps_dropped_total", "trapsDropped",
               "Events that did not become SNMP notifications."})},
    {"archive", NULL,
     FAMILIES(
         {"hempd_history_written_periods_total", "written", "Periods written to disk."},
         {"hempd_history_dropped_periods_total", "dropped", "Periods that will never be written."},
         {"hempd_history_queued_periods", "queued", "Periods that wait to be written."},
         {"hempd_history_size_bytes", "size", "The size of the history on disk."})},
    {"system.reflectors", NAMES("service", "address"),
     FAMILIES(
         {"hempd_reflector_received_packets_total", "received", "Datagrams received."},
         {"hempd_reflector_replied_packets_total", "replied", "Datagrams answered."},
         {"hempd_reflector_ignored_packets_total", "ignored", "Datagrams that deserved no answer."},
         {"hempd_reflector_dropped_packets_total", "dropped",
          "Datagrams that found the socket full."},
         {"hempd_reflector_looped_packets_total", "loops", "Datagrams taken for a loop."},
         {"hempd_reflector_auth_failures_total", "authFailures",
          "Datagrams with a wrong HMAC, or none where one is required."},
         {"hempd_reflector_received_bytes_total", "octetsReceived", "Payload received."},
         {"hempd_reflector_sent_bytes_total", "octetsSent", "Payload sent."},
         {"hempd_reflector_connections_total", "connections", "Connections accepted."},
         {"hempd_reflector_shed_connections_total", "connectionsShed",
          "Connections closed for a limit."},
         {"hempd_reflector_open_connections", "connectionsOpen", "Connections open."})},
    {"twamp", NULL,
     FAMILIES(
         {"hempd_twamp_open_connections", "connectionsOpen", "Control connections open."},
         {"hempd_twamp_refused_connections_total", "connectionsRefused",
          "Control connections refused."},
         {"hempd_twamp_open_sessions", "sessionsOpen", "Test sessions that hold a port."},
         {"hempd_twamp_refused_sessions_total", "sessionsRefused",
          "Requests for a session refused."},
         {"hempd_twamp_received_packets_total", "received", "Test packets received."},
         {"hempd_twamp_replied_packets_total", "replied", "Test packets answered."},
         {"hempd_twamp_over_rate_packets_total", "overRate", "Test packets over a rate cap."})},
    {"thinwire.links", NAMES("id", "device"),
     FAMILIES({"hempd_link_state", "state", "The state of the serial link."},
              {"hempd_link_sent_bytes_total", "octetsSent", "Octets written to the line."},
              {"hempd_link_received_bytes_total", "octetsReceived", "Octets read from the line."},
              {"hempd_link_resent_frames_total", "framesResent", "Frames that were sent again."},
              {"hempd_link_damaged_frames_total", "framesDamaged",
               "Stretches of input that were not a valid frame."})},
    {"clns.clnp", NULL,
     FAMILIES({"hempd_clnp_total", NULL, "The counters of CLNS-MIB's clnp group."})},
    {"clns.error", NULL,
     FAMILIES({"hempd_clnp_errors_total", NULL, "The counters of CLNS-MIB's error group."})},
    {"clns.es-is", NULL,
     FAMILIES({"hempd_esis_total", NULL, "The counters of CLNS-MIB's es-is group."})},
};

struct scrape {
    struct job_metrics *jobs;
    bool writing;
    struct lines lines;
};

static void write_leaf(struct lines *lines, const struct family *family, const char *labels,
                       const struct tree_node *leaf, const void *row)
{
    struct tree_value value;
    if (!tree_read(leaf, row, &value))
        return;
    if (leaf->type == TREE_ENUM) {
        expose_states(lines, family->name, labels, leaf->labels, value.number);
        return;
    }
    expose_series(lines, family->name, labels);
    if (!family->leaf)
        expose_label(lines, "counter", strlen("counter"), leaf->name, strlen(leaf->name));
    if (leaf->type == TREE_TEXT)
        expose_leaf_label(lines, family->name, leaf, &value);
    expose_value(lines, leaf->type == TREE_TEXT ? 1 : value.number, scale_of(leaf->units));
}

static void write_rows(struct lines *lines, const struct source *source,
                       const struct family *family, const struct tree_node *table)
{
    const struct tree_rows *rows = tree_table_rows(table);
    struct lines labels = {0};
    for (void *row = tree_rows_first(rows); row; row = tree_rows_next(rows, row)) {
        struct tree_value value;
        tree_table_visit(table, row);
        labels.length = 0;
        for (const char *const *name = source->labels; *name; name++) {
            const struct tree_node *leaf = tree_child_named(tree_entry(table), *name);
            if (tree_read(leaf, row, &value))
                expose_leaf_label(&labels, *name, leaf, &value);
        }
        lines_add(&labels, "", 1);
        write_leaf(lines, family, labels.data, tree_child_named(tree_entry(table), family->leaf),
                   row);
    }
    free(labels.data);
}

static void write_source(struct lines *lines, const struct source *source,
                         const struct tree_node *node)
{
    for (const struct family *family = source->families; family->name; family++) {
        expose_heading(lines, family->name, NULL, family->help);
        if (source->labels)
            write_rows(lines, source, family, node);
        else if (family->leaf)
            write_leaf(lines, family, "", tree_child_named(node, family->leaf), NULL);
        for (struct tree_node **leaf = node->children; !family->leaf && *leaf; leaf++)
            if ((*leaf)->type == TREE_COUNTER32)
                write_leaf(lines, family, "", *leaf, NULL);
    }
}

static enum page_progress write_metrics(struct exchange *exchange)
{
    struct scrape *scrape = exchange->state;
    exchange->type = METRICS_TYPE;
    if (!scrape->jobs)
        scrape->jobs = job_metrics_create(exchange->site);
    if (!scrape->writing) {
        scrape->writing = !job_metrics_read(scrape->jobs);
        exchange->held = job_metrics_size(scrape->jobs);
        if (!scrape->writing)
            return PAGE_MORE;
        for (size_t i = 0; i < COUNT_OF(sources); i++)
            write_source(&scrape->lines, &sources[i], site_node(exchange->site, sources[i].path));
    }
    bool more = job_metrics_write(scrape->jobs, &scrape->lines);
    evbuffer_add(exchange->body, scrape->lines.data, scrape->lines.length);
    scrape->lines.length = 0;
    return more ? PAGE_MORE : PAGE_DONE;
}

static void release_scrape(void *state)
{
    struct scrape *scrape = state;
    job_metrics_free(scrape->jobs);
    free(scrape->lines.data);
}

const struct page metrics_page = {"/metrics", sizeof(struct scrape), write_metrics, release_scrape};
