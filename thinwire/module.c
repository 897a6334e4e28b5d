/* Thinwire links that the agent runs. Gateways follow a reload. The other two own an interface or
 * listeners, which could fail to open half way through one, so they need a restart. */
#include "thinwire/module.h"

#include <linux/capability.h>
#include <stdlib.h>

#include "base/text.h"
#include "thinwire/line.h"
#include "thinwire/objects.h"

#define LINKS_MAX 64

struct wanted {
    struct tw_settings settings;
    char device[TW_DEVICE_SIZE];
    unsigned line_number;
};

struct config {
    struct wanted *links;
    size_t count;
};

struct links {
    struct tw_table table; /* first, since the tree is bound to the instance */
    const struct module_host *host;
    uint32_t last_id;
};

struct running {
    struct tw_row row;
    struct links *links;
    struct tw_line *line;
};

static bool add_link(struct config *config, const struct tw_settings *settings, const char *device,
                     unsigned line_number, struct error *error)
{
    for (size_t i = 0; i < config->count; i++)
        if (strcmp(config->links[i].device, device) == 0)
            return error_set(error, "%s already has a link, on line %u", device,
                             config->links[i].line_number);
    if (config->count == LINKS_MAX)
        return error_set(error, "an agent runs at most %d links", LINKS_MAX);
    config->links = alloc_append(config->links, config->count, sizeof *config->links);
    struct wanted *wanted = &config->links[config->count++];
    wanted->settings = *settings;
    wanted->line_number = line_number;
    text_copy(wanted->device, sizeof wanted->device, device);
    return true;
}

static bool parse_link(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    struct tw_command command;
    if (!tw_command_parse(arguments->line->words[1], arguments->words, &command, error))
        return false;
    for (size_t i = 0; i < command.device_count; i++)
        if (!add_link(config, &command.settings, command.devices[i], arguments->line->number,
                      error))
            return false;
    return true;
}

static void release_config(void *config)
{
    free(((struct config *)config)->links);
}

/* To make an interface again if it is deleted. */
static uint64_t capabilities(const void *part)
{
    const struct config *config = part;
    for (size_t i = 0; i < config->count; i++)
        if (*config->links[i].settings.tun.name)
            return UINT64_C(1) << CAP_NET_ADMIN;
    return 0;
}

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct tw_row *)row)->id);
}

static void refresh(struct tw_row *row)
{
    tw_line_status(CONTAINER_OF(row, struct running, row)->line, &row->status);
}

static void on_changed(void *context, const char *text)
{
    struct running *running = context;
    refresh(&running->row);
    tree_raise(running->links->host->tree, &tw_link_changed, &running->row, "%s", text);
}

static bool start_link(struct links *links, const struct wanted *wanted, struct error *error)
{
    struct running *running = alloc_zero(1, sizeof *running);
    struct tw_line_owner owner = {links->host->loop, links->host->resolver,    true, on_changed,
                                  running,           &links->table.connections};
    if (tw_line_open(&owner, &wanted->settings, wanted->device, &running->line, error) !=
        STATUS_OK) {
        free(running);
        return error_prefix(error, "thinwire");
    }
    running->links = links;
    running->row.id = ++links->last_id;
    running->row.role = wanted->settings.link.role;
    running->row.check = wanted->settings.link.check;
    running->row.baud = wanted->settings.link.baud;
    text_copy(running->row.device, sizeof running->row.device, wanted->device);
    tree_rows_insert(&links->table.rows, running);
    return true;
}

static void end_link(struct running *running)
{
    tree_rows_remove(&running->links->table.rows, running);
    tw_line_close(running->line);
    free(running);
}

static void close_links(void *instance)
{
    struct links *links = instance;
    for (struct running *running; (running = tree_rows_first(&links->table.rows));)
        end_link(running);
    free(links);
}

static void *open_links(const struct module_host *host, void *part, struct error *error)
{
    const struct config *config = part;
    struct links *links = alloc_zero(1, sizeof *links);
    links->table = (struct tw_table){TREE_ROWS(struct running, row.link, key_of), refresh,
                                     tw_connections_none()};
    links->host = host;
    for (size_t i = 0; i < config->count; i++) {
        if (!start_link(links, &config->links[i], error)) {
            close_links(links);
            return NULL;
        }
    }
    return links;
}

static bool same_gateway(const struct tw_settings *a, const struct tw_settings *b)
{
    bool same = a->link.role == b->link.role && a->link.check == b->link.check &&
                a->link.baud == b->link.baud && a->allow_count == b->allow_count;
    for (size_t i = 0; same && i < a->allow_count; i++)
        same = a->allow[i].bits == b->allow[i].bits &&
               address_same_host(&a->allow[i].address, &b->allow[i].address);
    return same;
}

static bool still_wanted(const struct running *running, const struct config *config)
{
    for (size_t i = 0; i < config->count; i++)
        if (strcmp(config->links[i].device, running->row.device) == 0)
            return same_gateway(&config->links[i].settings, tw_line_settings(running->line));
    return false;
}

static bool has_device(const struct links *links, const char *device)
{
    const struct tw_row *row = tree_rows_first(&links->table.rows);
    while (row && strcmp(row->device, device) != 0)
        row = tree_rows_next(&links->table.rows, row);
    return row != NULL;
}

static void retire(struct running *running)
{
    struct tw_row *row = &running->row;
    refresh(row);
    if (row->status.state == TW_UP) {
        row->status.state = TW_NO_DEVICE;
        tree_raise(running->links->host->tree, &tw_link_changed, row,
                   "%s: link down: its configuration has changed", row->device);
    }
    end_link(running);
}

static void reload_links(void *instance, void *part)
{
    struct links *links = instance;
    const struct config *config = part;
    struct running *next = tree_rows_first(&links->table.rows);
    for (struct running *running; (running = next);) {
        next = tree_rows_next(&links->table.rows, running);
        if (running->row.role == TW_GATEWAY && !still_wanted(running, config))
            retire(running);
    }
    for (size_t i = 0; i < config->count; i++) {
        const struct wanted *wanted = &config->links[i];
        /* A gateway opens nothing but its device, for which it waits, so this cannot fail. */
        if (wanted->settings.link.role == TW_GATEWAY && !has_device(links, wanted->device))
            start_link(links, wanted, &(struct error){0});
    }
}

static const struct directive directives[] = {
    {"thinwire ip", TW_IP_USAGE " " TW_LINK_USAGE " DEVICE", 1, TEXTFILE_WORDS_MAX, parse_link,
     DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"thinwire gateway", TW_GATEWAY_USAGE " " TW_LINK_USAGE " DEVICE...", 1, TEXTFILE_WORDS_MAX,
     parse_link, DIRECTIVE_REPEATS},
    {"thinwire client", TW_CLIENT_USAGE " " TW_LINK_USAGE " DEVICE", 1, TEXTFILE_WORDS_MAX,
     parse_link, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {0},
};

const struct module thinwire_module = {
    .name = "thinwire",
    .directives = directives,
    .objects = (struct tree_node *const[]){&tw_node, NULL},
    .events = (const struct tree_event_type *const[]){&tw_link_changed, NULL},
    .config_size = sizeof(struct config),
    .config_release = release_config,
    .capabilities = capabilities,
    .open = open_links,
    .reload = reload_links,
    .close = close_links,
};
