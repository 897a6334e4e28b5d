#include "tools/hempctl/osi_lookup.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

#include "base/clock.h"
#include "hemp/codec/wire.h"
#include "osi/route.h"
#include "osi/title.h"
#include "tools/hempctl/draft.h"

#define POLL_PAUSE (20 * MILLISECOND)

bool osi_item_nsap(const struct hemp_item *item, const char *path, struct nsap *nsap)
{
    size_t length;
    const uint8_t *octets = hemp_item_octets(item, path, &length);
    return octets && nsap_set(nsap, octets, length);
}

static bool leaf_is(const struct hemp_item *item, const char *path, const char *text)
{
    const char *its = hemp_item_text(item, path);
    return its && strcmp(its, text) == 0;
}

/* Has the agent ask its hosts file and DNS. The row goes by itself. */
static bool ask_for_address(struct task *task, const char *name, struct nsap *address)
{
    char *quoted = hemp_quote(name);
    const struct hemp_item *reply =
        task_ask(task, "osi BEGIN lookups BEGIN lookup{name(%s)} CREATE END END", quoted);
    free(quoted);
    int64_t id = 0;
    hemp_item_number(reply, "osi.lookups.lookup.id", &id);
    for (int64_t pause = 0; leaf_is(reply, "osi.lookups.lookup.state", "waiting");
         pause = POLL_PAUSE) {
        nanosleep(&(struct timespec){.tv_nsec = pause}, NULL);
        reply = task_ask(
            task, "osi BEGIN lookups BEGIN lookup{id(%" PRId64 ")} lookup GET-MATCH END END", id);
    }
    if (!reply)
        return false;
    const char *failure = hemp_item_text(reply, "osi.lookups.lookup.failure");
    return (leaf_is(reply, "osi.lookups.lookup.state", "found") &&
            osi_item_nsap(reply, "osi.lookups.lookup.address", address)) ||
           task_fail(task, HEMP_INVALID, "--to: %s", failure ? failure : "the look-up was lost");
}

static bool find_address(struct task *task, const struct osi_hosts *hosts, const char *text,
                         struct nsap *address)
{
    struct error error;
    enum osi_text kind = osi_read_address(hosts, text, address, &error);
    if (osi_is_whole_nsap(text) || ask_for_address(task, text, address))
        return true;
    if (task->error.code != WIRE_NOT_PERMITTED)
        return false;
    if (kind == OSI_TEXT_NAME)
        return task_fail(task, HEMP_REFUSED,
                         "--to: \"%s\" is not the first name on a line of the agent's hosts file; "
                         "looking up other names takes write access",
                         text);
    task->error = (struct hemp_error){0};
    return kind == OSI_TEXT_KNOWN || task_fail(task, HEMP_INVALID, "--to: %s", error.text);
}

static void write_candidate(FILE *out, const struct nsap *prefix)
{
    char text[NSAP_TEXT_SIZE];
    fprintf(out,
            "clnpRouteEntry{clnpRouteDest(\"%s\")} clnpRouteEntry{clnpRouteDest clnpRouteType} "
            "GET-MATCH ",
            nsap_format(prefix, text));
}

/* The reply has the routes in the order in which the agent tries them. */
static const struct hemp_item *ask_for_candidates(struct task *task, const struct nsap *address)
{
    struct draft draft;
    draft_begin(&draft, (const char *const[]){"clns", "clnp"}, 2);
    fputs("clnpForwarding GET clnpAddrTable GET clnpRoutingTable BEGIN ", draft.out);
    struct nsap prefix = title_of(address);
    write_candidate(draft.out, address);
    for (; prefix.length > 0; prefix.length--)
        write_candidate(draft.out, &prefix);
    write_candidate(draft.out, &OSI_DEFAULT_PREFIX);
    fputs("END ", draft.out);
    char *query = draft_end(&draft);
    const struct hemp_item *reply = task_ask(task, "%s", query);
    free(query);
    return reply;
}

static bool has_own_address(const struct hemp_item *clnp, const struct nsap *address,
                            bool (*alike)(const struct nsap *, const struct nsap *))
{
    struct nsap own;
    for (const struct hemp_item *row = hemp_item_find(clnp, "clnpAddrTable.clnpAddrEntry"); row;
         row = hemp_item_next(row))
        if (osi_item_nsap(row, "clnpAdEntAddr", &own) && alike(&own, address))
            return true;
    return false;
}

static struct nsap longest_usable_prefix(const struct hemp_item *clnp)
{
    struct nsap prefix;
    for (const struct hemp_item *row = hemp_item_find(clnp, "clnpRoutingTable.clnpRouteEntry"); row;
         row = hemp_item_next(row))
        if (!leaf_is(row, "clnpRouteType", "invalid") &&
            osi_item_nsap(row, "clnpRouteDest", &prefix))
            return prefix;
    return (struct nsap){0};
}

/* Each rank is asked for by its whole index, so that the agent searches no table. */
static bool find_rank(struct task *task, struct osi_way *way, bool *in_use)
{
    char prefix[NSAP_TEXT_SIZE];
    nsap_format(&way->prefix, prefix);
    for (way->rank = 1; way->rank <= UINT8_MAX; way->rank++) {
        const struct hemp_item *reply =
            task_ask(task,
                     "osi BEGIN routes BEGIN route{clnpRouteDest(\"%s\") rank(%" PRId64 ")} "
                     "route{state best} GET-MATCH END END",
                     prefix, way->rank);
        if (!reply)
            return false;
        const struct hemp_item *row = hemp_item_find(reply, "osi.routes.route");
        if (!row)
            break;
        *in_use = leaf_is(row, "state", "inUse");
        if (leaf_is(row, "best", "true"))
            return true;
    }
    return task_fail(task, HEMP_REFUSED, "the routes to %s have just changed; ask again", prefix);
}

static bool note_neighbor(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct osi_way *way = context;
    struct nsap address;
    if (hemp_item_kind(item) == HEMP_ROW &&
        osi_item_nsap(item, "clnpNetToMediaNetAddress", &address) &&
        title_same(&address, &way->address)) {
        way->prefix.length = 0;
        way->remark = "is reached with no route, as \"show osi neighbors\" lists it";
    }
    return true;
}

bool osi_find_way(struct task *task, const struct osi_hosts *hosts, const char *text,
                  struct osi_way *way)
{
    *way = (struct osi_way){0};
    if (!find_address(task, hosts, text, &way->address))
        return false;
    const struct hemp_item *reply = ask_for_candidates(task, &way->address);
    if (!reply)
        return false;
    const struct hemp_item *clnp = hemp_item_find(reply, "clns.clnp");
    if (has_own_address(clnp, &way->address, title_same)) {
        way->remark = "is an address of the agent itself";
        return true;
    }
    struct nsap prefix = longest_usable_prefix(clnp);
    bool barred = nsap_equal(&prefix, &OSI_DEFAULT_PREFIX) &&
                  leaf_is(clnp, "clnpForwarding", "is") &&
                  has_own_address(clnp, &way->address, title_same_area);
    bool in_use = false;
    if (!barred)
        way->prefix = prefix;
    if (way->prefix.length && !find_rank(task, way, &in_use))
        return false;
    if (!in_use && !task_stream(task, note_neighbor, way,
                                "clns{clnp{clnpNetToMediaTable{clnpNetToMediaEntry{"
                                "clnpNetToMediaNetAddress}}}} GET"))
        return false;
    char address[NSAP_TEXT_SIZE];
    return way->prefix.length || way->remark ||
           task_fail(task, HEMP_REFUSED, "no route leads to %s%s",
                     nsap_format(&way->address, address),
                     barred ? "; a router's default route is not for its own area" : "");
}
