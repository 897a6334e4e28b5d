/* A part of the agent: its directives, objects and events, and its life.
 *
 *     parse each directive, check     `hempd -t` stops here
 *     open                            perhaps as root, and with one thread
 *     (root is dropped)
 *     start
 *     parse, check, may_reload, reload, reload_more        on each SIGHUP
 *     stop, then close                        in reverse order
 *
 * Every function is optional, and all run on the control thread. */
#ifndef TREE_MODULE_H
#define TREE_MODULE_H

#include <event2/event.h>
#include <sys/types.h>

#include "base/address.h"
#include "base/textfile.h"
#include "tree/event.h"

enum directive_flag {
    DIRECTIVE_REPEATS = 1 << 0,
    DIRECTIVE_RESTART = 1 << 1,  /* reload ignores it, and the agent says that it needs a restart */
    DIRECTIVE_SECRET = 1 << 2,   /* its errors must not quote the line */
    DIRECTIVE_INCLUDES = 1 << 3, /* it opens a file, for config_read_included */
};

struct directive_arguments {
    size_t count;
    char *const *words; /* those after the keywords, ended by NULL */
    const char *rest;   /* the same as one text, as written */
    const struct text_line *line;
};

struct directive {
    const char *keywords; /* such as "osi route" */
    const char *usage;    /* such as "ADDR[:PORT]" */
    size_t min_words, max_words;
    /* The agent puts file, line and keywords in front of the error. */
    bool (*parse)(void *config, const struct directive_arguments *arguments, struct error *error);
    unsigned flags;
};

/* What the agent gives its modules. It lasts as long as they do. */
struct module_host {
    struct event_base *loop;
    struct tree *tree;
    struct resolver *resolver;
    uid_t uid; /* of the user that the agent becomes, or both -1, which chown ignores */
    gid_t gid;
    const char *state_directory;         /* or NULL; good until the module has started */
    int64_t started_wall;                /* nanoseconds since 1970 */
    int64_t previous_event_id;           /* the last before this start, or negative */
    const struct module *const *modules; /* ended by NULL */
    void **instances;
    /* Adds a row to system.listeners. A module calls it in `open`. */
    void (*note_listener)(const struct module_host *host, const char *service, const char *place);
};

struct module {
    const char *name;
    const struct directive *directives;          /* ended by NULL keywords */
    struct tree_node *const *objects;            /* children of the root, ended by NULL */
    struct tree_node *const *system_objects;     /* children of `system`, ended by NULL */
    const struct tree_event_type *const *events; /* ended by NULL */

    /* Completes objects that depend on other modules, once, before the tree is put together. */
    void (*declare)(void);

    /* A configuration starts as this many zero octets. The agent keeps it until a reload has
     * replaced it, so a module may point into it, or take parts of it away. */
    size_t config_size;
    void (*config_defaults)(void *config);
    void (*config_release)(void *config); /* frees what it points to */
    /* After a DIRECTIVE_INCLUDES, reads one more line of its file, until that ends or fails. The
     * error names its own file and line. */
    enum textfile_result (*config_read_included)(void *config, struct error *error);
    /* Checks that span lines. The error names its own file and line. */
    bool (*config_check)(void *config, struct error *error);

    /* The capabilities to keep without root, as a mask of 1 << CAP_*. */
    uint64_t (*capabilities)(const void *config);

    /* Opens sockets, subscribes to events and returns the instance, which the agent binds to the
     * module's objects. It must not start a thread or raise an event. NULL on failure. */
    void *(*open)(const struct module_host *host, void *config, struct error *error);
    /* Starts threads and restores saved state. */
    bool (*start)(void *instance, struct error *error);

    /* A refusal by any module leaves all as they were. */
    bool (*may_reload)(void *instance, const void *config, struct error *error);
    void (*reload)(void *instance, void *config);
    /* For work that is too long for one turn of the loop: does a slice, and returns whether more is
     * left. Until then, long transactions wait. */
    bool (*reload_more)(void *instance);

    /* Ends threads and work, also where start failed or never ran. All instances are still open. */
    void (*stop)(void *instance);
    /* Frees the instance. No event is raised from here on. */
    void (*close)(void *instance);
};

static inline void module_listens(const struct module_host *host, const char *service,
                                  const struct address *address)
{
    char place[ADDRESS_TEXT_SIZE];
    host->note_listener(host, service, address_format(address, place));
}

/* The instance of a module that is listed before the caller's. */
static inline void *module_instance(const struct module_host *host, const struct module *module)
{
    for (size_t i = 0; host->modules[i]; i++)
        if (host->modules[i] == module)
            return host->instances[i];
    return NULL;
}

#endif
