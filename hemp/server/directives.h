/* The directives of the HEMP server. */
#ifndef HEMP_SERVER_DIRECTIVES_H
#define HEMP_SERVER_DIRECTIVES_H

#include "hemp/server/event_sender.h"
#include "tree/module.h"

struct hemp_config {
    char *control; /* NULL for the default */
    struct address_list listen;
    struct credentials credentials;
    struct monitor_list monitors;
    char *path; /* of the configuration file; with `monitor_lines`, for error messages */
    unsigned monitor_lines[LIMIT_MONITORS];
};

extern const struct directive hemp_directives[];

bool hemp_config_check(void *config, struct error *error);
void hemp_config_release(void *config);

#endif
