/* The files of agent/http/www, which the build puts into the program. */
#ifndef AGENT_HTTP_FILES_H
#define AGENT_HTTP_FILES_H

#include <stddef.h>

struct web_file {
    const char *name;
    const unsigned char *data;
    size_t size;
};

/* Ended by a NULL name. */
extern const struct web_file web_files[];

#endif
