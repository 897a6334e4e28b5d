/* The inside of a view: view.c fills it in, and routes.c draws the routes from it. */
#ifndef OSI_FRR_NETWORK_H
#define OSI_FRR_NETWORK_H

#include "osi/frr/view.h"

#define HOSTNAME_SIZE 256
#define LSP_MARKS_MAX 100000
#define ADJACENCIES_MAX 64 /* with one system */

enum level {
    LEVEL_1,
    LEVEL_2,
    LEVEL_COUNT,
};

struct adjacency {
    char interface[IF_NAMESIZE];
    struct mac mac;
};

/* A system as one level knows it. */
struct presence {
    struct areas areas;
    bool attached;                  /* it offers a way out of the area */
    const struct system *first_hop; /* NULL where there is no path */
    char interface[IF_NAMESIZE];
    int32_t metric;
};

/* isisd prints a system's host name where it knows one, and else its system ID. */
struct system {
    struct presence levels[LEVEL_COUNT];
    struct adjacency *adjacencies;
    size_t adjacency_count;
    struct system_id id;
    bool has_id;
    bool shared_name; /* it stands for several systems, which cannot be told apart */
    char name[];
};

struct frr_view {
    uint32_t stamp;
    bool has_run_count;
    bool has_neighbor; /* whose adjacency is up */
    bool speaks_ipv6;
    struct system_id own_id;
    struct areas own_areas;
    uint64_t *lsps; /* the marks of those of level 1 */
    size_t lsp_count;
    struct system **systems;
    size_t system_count;
    void *by_name; /* a tsearch tree of the `name` members */
    bool full;

    /* What the lines being read belong to. */
    enum level level;
    struct system *neighbor;
    char interface[IF_NAMESIZE];
    bool in_lsp;
    char lsp_owner[HOSTNAME_SIZE];
    struct presence lsp;
};

#endif
