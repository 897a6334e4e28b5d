#include "agent/http/page.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/quantity.h"
#include "tree/format.h"

enum page_progress exchange_refuse(struct exchange *exchange, int status, const char *text)
{
    exchange->status = status;
    exchange->type = TEXT_TYPE;
    evbuffer_add_printf(exchange->body, "%s\n", text);
    return PAGE_DONE;
}

static int append(const char *text, size_t length, void *body)
{
    return evbuffer_add(body, text, length);
}

enum page_progress exchange_put_json(struct exchange *exchange, json_t *value)
{
    exchange->type = JSON_TYPE;
    json_dump_callback(value, append, exchange->body, JSON_COMPACT);
    json_decref(value);
    return PAGE_DONE;
}

const char *exchange_text(const struct exchange *exchange, const char *name)
{
    const char *text = evhttp_find_header(&exchange->query, name);
    return text ? text : "";
}

bool exchange_number(struct exchange *exchange, const char *name, int64_t min, int64_t max,
                     int64_t *number)
{
    const char *text = exchange_text(exchange, name);
    struct error error;
    if (!*text || quantity_integer(text, min, max, number, &error))
        return true;
    error_write(&error, "%s takes a whole number from %lld to %lld.", name, (long long)min,
                (long long)max);
    exchange_refuse(exchange, HTTP_BADREQUEST, error.text);
    return false;
}

const struct tree_node *site_node(const struct site *site, const char *path)
{
    const struct tree_node *node = site->root;
    for (size_t length; *path; path += length + (path[length] == '.')) {
        char name[TREE_OCTETS_MAX];
        length = strcspn(path, ".");
        snprintf(name, sizeof name, "%.*s", (int)length, path);
        node = tree_child_named(node, name);
        assert(node);
    }
    return node;
}

json_t *site_json(const struct site *site, const char *path, void *row, const char *const *names)
{
    const struct tree_node *node = site_node(site, path);
    return row ? tree_row_to_json(tree_entry(node), tree_table_visit(node, row), names)
               : tree_row_to_json(node, NULL, names);
}
