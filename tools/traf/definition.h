/* Named job definitions, and the files that hold them. Such a file is a list of define commands. */
#ifndef TOOLS_TRAF_DEFINITION_H
#define TOOLS_TRAF_DEFINITION_H

#include <stdio.h>

#include "base/address.h"
#include "traf/ien172/user.h"

#define DEFINITIONS_MAX 4096
#define DEFINITION_USAGE "JOB HOST [udp|tcp|connect] [echo|sink] [SETTING VALUE]..."

struct definition {
    char name[USER_JOB_NAME_MAX + 1];
    char host[HOST_TEXT_SIZE];
    struct ien172_block block; /* without its destination */
};

struct definitions {
    struct definition *items;
    size_t count;
    char *path; /* the real path of the file last loaded or saved, or NULL */
};

/* The words that may follow the host, ended by NULL. */
extern const char *const definition_keywords[];

/* Reads the words after "define". */
bool definition_parse(char *const *words, struct definition *out, struct error *error);

struct definition *definitions_find(const struct definitions *definitions, const char *name);

/* Adds one, or replaces the one of its name. */
bool definitions_put(struct definitions *definitions, const struct definition *definition,
                     struct error *error);
void definitions_remove(struct definitions *definitions, struct definition *definition);

void definitions_print(const struct definitions *definitions, FILE *out);

/* Adds all of a file's definitions, or none. `count` gets how many it holds. */
bool definitions_load(struct definitions *definitions, const char *path, size_t *count,
                      struct error *error);

/* Writes the file whole or not at all. Without `replace`, a file that exists must be the one last
 * loaded or saved. */
bool definitions_save(struct definitions *definitions, const char *path, bool replace,
                      struct error *error);

void definitions_release(struct definitions *definitions);

#endif
