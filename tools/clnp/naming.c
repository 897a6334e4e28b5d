#include "tools/clnp/naming.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#define REMEMBERED_MAX 1024

/* How long output waits for a name. After one wait in vain, the name server is not waited for. */
#define FIRST_PATIENCE (2 * SECOND)
#define LATER_PATIENCE (50 * MILLISECOND)

struct remembered {
    struct nsap address;
    char *name; /* or NULL */
};

struct naming {
    struct osi_hosts *hosts;
    struct osi_names names;
    int64_t patience;
    struct remembered remembered[REMEMBERED_MAX];
    size_t count;
};

struct wait {
    struct osi_lookup *lookup;
    struct osi_lookup_result *result;
};

bool naming_open(struct tool *tool)
{
    struct error error;
    const char *path = tool->options.hosts_file;
    struct naming *naming = tool->naming = alloc_zero(1, sizeof *naming);
    naming->hosts = path ? osi_hosts_load(path, &error) : osi_hosts_load_default();
    naming->names = (struct osi_names){tool->loop, resolver_create(tool->loop), naming->hosts};
    naming->patience = FIRST_PATIENCE;
    return naming->hosts || tool_fail(tool, STATUS_USAGE, error.text);
}

void naming_close(struct tool *tool)
{
    struct naming *naming = tool->naming;
    for (size_t i = 0; i < naming->count; i++)
        free(naming->remembered[i].name);
    resolver_destroy(naming->names.resolver);
    osi_hosts_destroy(naming->hosts);
    free(naming);
}

static void on_answer(const struct osi_lookup_result *result, void *context)
{
    struct wait *wait = context;
    *wait->result = *result;
    wait->lookup = NULL;
}

/* As agent_look_up, with this host's DNS. */
static void look_up_here(struct tool *tool, struct osi_lookup_result *result, int64_t deadline)
{
    const struct osi_names *names = &tool->naming->names;
    struct wait wait = {.result = result};
    wait.lookup = result->name[0] ? osi_find_address(names, result->name, on_answer, &wait)
                                  : osi_find_name(names, &result->address, on_answer, &wait);
    while (wait.lookup && !tool->interrupted && clock_now() < deadline)
        tool_sleep(tool, deadline);
    osi_lookup_cancel(wait.lookup);
}

static const char *remember(struct naming *naming, const struct nsap *address, const char *name)
{
    struct remembered *entry = &naming->remembered[naming->count++];
    *entry = (struct remembered){*address, name ? alloc_text(name) : NULL};
    return entry->name;
}

/* False where there is an agent, and it cannot be asked. */
static bool ask_agent(struct tool *tool, struct osi_lookup_result *result, int64_t deadline)
{
    struct hemp_error error;
    return !tool->client || agent_look_up(tool, result, deadline, &error) ||
           tool_fail(tool, (enum status)error.failure, error.text);
}

static bool find_address(struct tool *tool, const char *text, struct nsap *address)
{
    const struct osi_hosts *hosts = tool->naming->hosts;
    struct osi_lookup_result result = {0};
    enum osi_text kind = osi_read_address(hosts, text, address, &result.error);
    if (osi_is_whole_nsap(text) || osi_hosts_address(hosts, text))
        return true;
    text_copy(result.name, sizeof result.name, text);
    if (kind == OSI_TEXT_NAME) {
        if (!ask_agent(tool, &result, CLOCK_NEVER))
            return false;
        /* An agent deep in an OSI network may have no name server. */
        if (!result.found)
            look_up_here(tool, &result, CLOCK_NEVER);
    } else if (tool->client && *text) {
        /* What looks like a short or misspelt NSAP may be a name in the agent's hosts file. */
        agent_look_up(tool, &result, CLOCK_NEVER, &(struct hemp_error){0});
    }
    if (result.found)
        *address = result.address;
    return result.found || kind == OSI_TEXT_KNOWN ||
           (!tool->interrupted && tool_fail(tool, STATUS_USAGE, result.error.text));
}

bool naming_address(struct tool *tool, const char *text, struct nsap *address)
{
    if (!find_address(tool, text, address))
        return false;
    /* CLNP allows it, but it is nearly always an area or a bare system ID. */
    if (address->length < OSI_TITLE_MIN)
        log_warning("\"%s\" is short for an NSAP: %u of at least %d octets for area, system ID and "
                    "selector, as in %s",
                    text, address->length, OSI_TITLE_MIN, OSI_EXAMPLE_NSAP);
    return true;
}

const char *naming_name(struct tool *tool, const struct nsap *address)
{
    struct naming *naming = tool->naming;
    if (tool->options.numeric)
        return NULL;
    const char *listed = osi_hosts_name(naming->hosts, address);
    if (listed)
        return listed;
    for (size_t i = 0; i < naming->count; i++)
        if (nsap_equal(&naming->remembered[i].address, address))
            return naming->remembered[i].name;
    if (naming->count == REMEMBERED_MAX)
        return NULL;
    struct osi_lookup_result result = {.address = *address};
    int64_t deadline = clock_now() + naming->patience;
    if (!ask_agent(tool, &result, deadline))
        return NULL;
    if (!result.found)
        look_up_here(tool, &result, deadline);
    if (clock_now() >= deadline)
        naming->patience = LATER_PATIENCE;
    return remember(naming, address, result.found ? result.name : NULL);
}
