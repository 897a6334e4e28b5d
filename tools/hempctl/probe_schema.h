/* What hempctl knows of each probe type. The build writes the tables from their declarations. */
#ifndef TOOLS_HEMPCTL_PROBE_SCHEMA_H
#define TOOLS_HEMPCTL_PROBE_SCHEMA_H

#include <stdbool.h>

struct probe_schema {
    const char *name, *summary;
    bool has_modes; /* the far end is an echo or a sink, by the job's mode */
    bool over_ip;   /* the host is an IP address, or a name of one */
};

/* A type's own result, with its line in a report and the words around its value. */
struct probe_term {
    const char *column, *line, *before, *after;
};

/* Each is ended by a NULL name or column. The first probe type is the default. */
extern const struct probe_schema probe_schemas[];
extern const struct probe_term probe_terms[];

#endif
