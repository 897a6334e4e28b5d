#include "osi/probe/hosts.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/log.h"
#include "base/textfile.h"

#define BAD_LINES_SHOWN 100

struct osi_hosts {
    struct tree_rows by_address;
    void *by_name; /* a tsearch tree of the `name` members */
    struct osi_host **all;
    size_t count;
};

static void key_of_host(const void *row, struct tree_key *key)
{
    const struct osi_host *host = row;
    tree_key_add_octets(key, host->address.octets, host->address.length);
}

static int compare_names(const void *a, const void *b)
{
    return strcasecmp(a, b);
}

static void keep_name(void *name UNUSED)
{
}

struct osi_hosts *osi_hosts_create(void)
{
    struct osi_hosts *hosts = alloc_zero(1, sizeof *hosts);
    hosts->by_address = TREE_ROWS(struct osi_host, link, key_of_host);
    return hosts;
}

void osi_hosts_destroy(struct osi_hosts *hosts)
{
    if (!hosts)
        return;
    tdestroy(hosts->by_name, keep_name);
    for (size_t i = 0; i < hosts->count; i++)
        free(hosts->all[i]);
    free(hosts->all);
    free(hosts);
}

void osi_hosts_add(struct osi_hosts *hosts, const struct nsap *address, const char *name)
{
    size_t size = strlen(name) + 1;
    struct osi_host *host = alloc_zero(1, sizeof *host + size);
    host->address = *address;
    memcpy(host->name, name, size);
    hosts->all = alloc_append(hosts->all, hosts->count, sizeof(struct osi_host *));
    hosts->all[hosts->count++] = host;
    tree_rows_insert(&hosts->by_address, host);
    tsearch(host->name, &hosts->by_name, compare_names);
}

bool osi_check_not_ip(const char *text, struct error *error)
{
    struct in6_addr address;
    if (inet_pton(AF_INET, text, &address) != 1 && inet_pton(AF_INET6, text, &address) != 1)
        return true;
    return error_set(error, "\"%s\" is an IP address; give an NSAP such as %s", text,
                     OSI_EXAMPLE_NSAP);
}

bool osi_is_whole_nsap(const char *text)
{
    struct nsap address;
    struct error ignored;
    return nsap_parse(text, &address, &ignored) && address.length >= OSI_TITLE_MIN;
}

static bool check_name(const char *name, const struct nsap *address, struct error *error)
{
    if (strlen(name) >= OSI_NAME_SIZE)
        return error_set(error, "a name has at most %d octets", OSI_NAME_SIZE - 1);
    if (!*name || strpbrk(name, " ,;"))
        return error_set(error, "\"%s\" is not one name; put spaces alone between names", name);
    if (osi_is_whole_nsap(name))
        return error_set(error, "\"%s\" is a second address; give each its own line", name);
    /* Or "49 0001 0000 0000 0007 00 ne7" would give six names to the address 49. */
    bool number = name[strspn(name, "0123456789.")] == '\0';
    if (number && (address->length < OSI_TITLE_MIN || strcmp(name, "00") == 0))
        return error_set(error, "\"%s\" is a number, not a name; write an NSAP without spaces",
                         name);
    return true;
}

static bool read_first_word(const struct text_line *line, struct nsap *address, struct error *error)
{
    const char *word = line->words[0];
    if (!osi_is_whole_nsap(word) && line->count > 1 && osi_is_whole_nsap(line->words[1]))
        return error_set(error, "\"%s\" stands before the address; put the NSAP first", word);
    if (strpbrk(word, ",;"))
        return error_set(error, "\"%s\" is not one NSAP; put spaces alone before the names", word);
    return osi_check_not_ip(word, error) && nsap_parse(word, address, error);
}

static bool add_line(struct osi_hosts *hosts, const struct text_line *line, struct error *error)
{
    struct nsap address;
    if (!read_first_word(line, &address, error))
        return false;
    if (line->count == 1)
        return error_set(error, "\"%s\" has no name after it", line->words[0]);
    for (size_t i = 1; i < line->count; i++)
        if (!check_name(line->words[i], &address, error))
            return false;
    for (size_t i = 1; i < line->count; i++)
        osi_hosts_add(hosts, &address, line->words[i]);
    return true;
}

static bool add_lines(struct osi_hosts *hosts, struct textfile *file, const char *path,
                      struct error *error)
{
    size_t bad = 0;
    const struct text_line *line;
    enum textfile_result result;
    while ((result = textfile_next(file, &line, error)) != TEXTFILE_END) {
        if (result == TEXTFILE_FAILED)
            return false;
        if (result == TEXTFILE_LINE && hosts->count + line->count - 1 > OSI_HOSTS_MAX)
            return error_set(error, "%s has more than %d names; serve the rest by DNS", path,
                             OSI_HOSTS_MAX);
        if (result == TEXTFILE_LINE &&
            (add_line(hosts, line, error) || text_line_blame(line, error)))
            continue;
        if (++bad <= BAD_LINES_SHOWN)
            log_warning("%s; the line is left out", error->text);
    }
    if (bad > BAD_LINES_SHOWN)
        log_warning("%s: %zu more bad lines are left out", path, bad - BAD_LINES_SHOWN);
    return true;
}

struct osi_hosts *osi_hosts_load(const char *path, struct error *error)
{
    struct textfile *file = textfile_open(path, error);
    if (!file)
        return NULL;
    struct osi_hosts *hosts = osi_hosts_create();
    if (!add_lines(hosts, file, path, error)) {
        osi_hosts_destroy(hosts);
        hosts = NULL;
    }
    textfile_close(file);
    return hosts;
}

struct osi_hosts *osi_hosts_load_default(void)
{
    /* A user who cannot enter the folder cannot tell whether there is a file. */
    if (access(DEFAULT_OSI_HOSTS, F_OK) != 0)
        return osi_hosts_create();
    struct error error;
    struct osi_hosts *hosts = osi_hosts_load(DEFAULT_OSI_HOSTS, &error);
    if (!hosts)
        log_warning("%s", error.text);
    return hosts ? hosts : osi_hosts_create();
}

const struct nsap *osi_hosts_address(const struct osi_hosts *hosts, const char *name)
{
    char **found = tfind(name, &hosts->by_name, compare_names);
    return found ? &CONTAINER_OF(*found, struct osi_host, name)->address : NULL;
}

static bool starts_like_nsap(const char *text)
{
    const unsigned char *at = (const unsigned char *)text;
    if (strncasecmp(text, "0x", 2) == 0 || text[strspn(text, "0123456789.")] == '\0')
        return true;
    /* An NSAP with one slip of the finger is a mistake, while 1234-NE is a name. */
    size_t strangers = 0;
    for (const char *each = text; *each; each++)
        strangers += *each == '-' ? 2 : *each != '.' && !isxdigit((unsigned char)*each);
    return strangers < 2 && isdigit(at[0]) && isdigit(at[1]) && (at[2] == '.' || isxdigit(at[2]));
}

enum osi_text osi_read_address(const struct osi_hosts *hosts, const char *text,
                               struct nsap *address, struct error *error)
{
    const struct nsap *listed = osi_hosts_address(hosts, text);
    if (listed) {
        *address = *listed;
        return OSI_TEXT_KNOWN;
    }
    if (!osi_check_not_ip(text, error))
        return OSI_TEXT_BAD;
    bool parsed = nsap_parse(text, address, error);
    if (starts_like_nsap(text))
        return parsed ? OSI_TEXT_KNOWN : OSI_TEXT_BAD;
    if (strlen(text) >= OSI_NAME_SIZE) {
        error_write(error, "a name has at most %d octets", OSI_NAME_SIZE - 1);
        return OSI_TEXT_BAD;
    }
    return parsed && address->length >= OSI_TITLE_MIN ? OSI_TEXT_KNOWN : OSI_TEXT_NAME;
}

/* The host with the lowest selector after `length` octets, which are a system's. */
static const struct osi_host *host_of_system(const struct osi_hosts *hosts, const uint8_t *octets,
                                             size_t length)
{
    if (length + 1 < OSI_TITLE_MIN)
        return NULL;
    struct tree_key key = {0};
    tree_key_add_octets(&key, octets, length);
    key.parts[0]++; /* the length, which so counts a selector */
    const struct osi_host *host = tree_rows_after(&hosts->by_address, &key);
    bool same = host && host->address.length == length + 1 &&
                memcmp(host->address.octets, octets, length) == 0;
    return same ? host : NULL;
}

const char *osi_hosts_name(const struct osi_hosts *hosts, const struct nsap *address)
{
    if (hosts->count == 0 || address->length == 0)
        return NULL;
    struct tree_key key = {0};
    tree_key_add_octets(&key, address->octets, address->length);
    const struct osi_host *host = tree_rows_find(&hosts->by_address, &key);
    if (!host)
        host = host_of_system(hosts, address->octets, address->length);
    if (host)
        return host->name;
    /* One of the two must be a title, or neighbouring areas would share their names. */
    size_t last = address->length - 1U;
    host = host_of_system(hosts, address->octets, last);
    return host && !(host->address.octets[last] && address->octets[last]) ? host->name : NULL;
}

struct tree_rows *osi_hosts_rows(struct osi_hosts *hosts)
{
    return &hosts->by_address;
}
