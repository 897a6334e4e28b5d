#include "base/resolver_hosts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/resolver_answer.h"

#define BLANKS " \t\r\n"

struct hosts_name {
    char *name;
    struct address address;
    uint32_t order;
};

static int compare_names(const void *left, const void *right)
{
    const struct hosts_name *a = left;
    const struct hosts_name *b = right;
    int by_name = strcasecmp(a->name, b->name);
    return by_name ? by_name : (a->order > b->order) - (a->order < b->order);
}

/* False once there is no room. A line without an address is skipped. */
static bool add_line(struct hosts *hosts, char *line)
{
    struct address address;
    char *rest;
    line[strcspn(line, "#")] = '\0';
    const char *word = strtok_r(line, BLANKS, &rest);
    if (!word || !address_from_host(word, 0, &address))
        return true;
    while ((word = strtok_r(NULL, BLANKS, &rest))) {
        if (hosts->count == HOSTS_NAMES_MAX)
            return false;
        if (strlen(word) >= HOST_TEXT_SIZE)
            continue;
        hosts->names = alloc_append(hosts->names, hosts->count, sizeof *hosts->names);
        hosts->names[hosts->count] = (struct hosts_name){alloc_text(word), address, hosts->count};
        hosts->count++;
    }
    return true;
}

bool hosts_read(struct hosts *hosts, const char *path)
{
    hosts_release(hosts);
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char *line = NULL;
    size_t size = 0;
    bool room = true;
    while (room && getline(&line, &size, file) >= 0)
        room = add_line(hosts, line);
    if (!room)
        log_warning("%s has more than %d names; the rest are ignored", path, HOSTS_NAMES_MAX);
    free(line);
    fclose(file);
    if (hosts->count)
        qsort(hosts->names, hosts->count, sizeof *hosts->names, compare_names);
    return true;
}

void hosts_release(struct hosts *hosts)
{
    for (size_t i = 0; i < hosts->count; i++)
        free(hosts->names[i].name);
    free(hosts->names);
    *hosts = (struct hosts){0};
}

static size_t first_not_before(const struct hosts *hosts, const char *name)
{
    size_t low = 0;
    for (size_t high = hosts->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (strcasecmp(hosts->names[middle].name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void hosts_find(const struct hosts *hosts, const char *name, int family,
                struct lookup_result *result)
{
    for (size_t i = first_not_before(hosts, name);
         i < hosts->count && strcasecmp(hosts->names[i].name, name) == 0; i++)
        if (family == AF_UNSPEC || family == hosts->names[i].address.any.sa_family)
            answer_add_address(result, &hosts->names[i].address);
}
