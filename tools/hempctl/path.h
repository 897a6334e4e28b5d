/* A path such as traf.jobs.7.sent, and the queries that reach what it names. */
#ifndef HEMPCTL_PATH_H
#define HEMPCTL_PATH_H

#include "tools/hempctl/command.h"
#include "tree/key.h"

#define PATH_TEXT_MAX 1024

struct path {
    char text[PATH_TEXT_MAX + 1]; /* cut into the parts below */

    /* The names down to the object, less any index and the name of a row. */
    const char *names[TREE_DEPTH_MAX];
    size_t count;
    const struct tree_node *node; /* the object; NULL for one that only the agent can know */

    /* Where the path goes into a table. */
    const struct tree_node *table;
    const char *keys[TREE_INDEX_MAX]; /* values of the first index columns */
    size_t key_count;
    const char *column; /* which is then the last name; or NULL */

    char job_id[sizeof "4294967295"]; /* the first key, where a job's name stood for it */
    bool may_be_name; /* the column is not known here, and might have been meant as a job's name */
};

/* An empty text is the root. The agent is asked for the id of a job that is given by name. */
bool path_parse(struct task *task, const char *text, struct path *path);

/* Whether it has a value for each index column of a table. */
bool path_names_row(const struct path *path);

/* The query that applies GET or SET to the path. Only SET has a value. The caller frees it. */
char *path_query(const struct path *path, const char *operation, const char *value);

#endif
