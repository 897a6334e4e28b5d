/* The hosts file, indexed by name. c-ares 1.18 would read all of it for each look-up. */
#ifndef BASE_RESOLVER_HOSTS_H
#define BASE_RESOLVER_HOSTS_H

#include "base/lookup_result.h"

#define HOSTS_NAMES_MAX 262144 /* a name counts once for each of its addresses */

/* All zero is an empty file. */
struct hosts {
    struct hosts_name *names;
    size_t count;
};

/* Replaces the contents. False, with errno set and no names, if the file cannot be opened. */
bool hosts_read(struct hosts *hosts, const char *path);
void hosts_release(struct hosts *hosts);

/* Adds a name's addresses of one family, or of AF_UNSPEC, in the file's order. */
void hosts_find(const struct hosts *hosts, const char *name, int family,
                struct lookup_result *result);

#endif
