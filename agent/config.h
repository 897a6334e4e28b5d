/* Reads a configuration file, and hands each line to the module that declares its directive. */
#ifndef AGENT_CONFIG_H
#define AGENT_CONFIG_H

#include "tree/module.h"

struct config;

/* Each logs the file's errors, up to 20, and then returns NULL. */
struct config *config_load(const char *path);
struct config *config_read(struct textfile *file);

/* The same in steps. The third reads a slice of the lines, and returns whether more are left. The
 * last frees a configuration that has errors, and returns NULL for it. */
struct textfile *config_open(const char *path);
struct config *config_create(void);
bool config_read_more(struct config *config, struct textfile *file);
struct config *config_finish(struct config *config, const struct textfile *file);

/* Takes NULL. */
void config_free(struct config *config);

/* A module's own part. */
void *config_of(const struct config *config, const struct module *module);

/* Logs each directive that differs from what the agent started with and needs a restart. Then
 * `fresh` remembers that start, for the next reload. */
void config_report_restarts(struct config *fresh, const struct config *running);

#endif
