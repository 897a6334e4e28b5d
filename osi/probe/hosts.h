/* Names of OSI addresses, both ways, as the hosts file of RFC 1574 section 4 gives them. */
#ifndef OSI_PROBE_HOSTS_H
#define OSI_PROBE_HOSTS_H

#include "base/nsap.h"
#include "tree/rows.h"

#define OSI_NAME_SIZE 256
#define OSI_HOSTS_MAX 100000 /* names in a file */
#define OSI_TITLE_MIN 8      /* octets: an area, a system ID and a selector */
#define OSI_EXAMPLE_NSAP "49.0001.0000.0000.0001.00"

struct osi_hosts;

/* An address with one of its names. */
struct osi_host {
    struct tree_link link;
    struct nsap address;
    char name[];
};

struct osi_hosts *osi_hosts_create(void);
void osi_hosts_destroy(struct osi_hosts *hosts); /* takes NULL */

/* An address keeps its first name, and a name its first address. */
void osi_hosts_add(struct osi_hosts *hosts, const struct nsap *address, const char *name);

/* Refuses an IP address, which could pass for a short NSAP: 192.0.2.1 for 19.2021. */
bool osi_check_not_ip(const char *text, struct error *error);

/* Reads a file, or returns NULL. A bad line is logged with its number and left out. */
struct osi_hosts *osi_hosts_load(const char *path, struct error *error);

/* The installation's own file. It is empty where there is none. */
struct osi_hosts *osi_hosts_load_default(void);

/* The address of a name in any letter case, or NULL. */
const struct nsap *osi_hosts_address(const struct osi_hosts *hosts, const char *name);

enum osi_text {
    OSI_TEXT_KNOWN, /* an NSAP, or a name in the hosts file */
    OSI_TEXT_NAME,  /* any other name */
    OSI_TEXT_BAD,   /* a misspelt NSAP or an IP address; the error says which */
};

/* What can be told without DNS. Outside the hosts file, text is taken for an NSAP if it starts with
 * 0x or an AFI's two decimal digits, or is hex of a title's length; "cafe" and "1234-NE" are names.
 */
enum osi_text osi_read_address(const struct osi_hosts *hosts, const char *text,
                               struct nsap *address, struct error *error);

/* Whether text is an NSAP of a title's length, which no hosts file takes for a name. */
bool osi_is_whole_nsap(const char *text);

/* The name of an address, or NULL. A system's title and its NSAPs stand in for each other, and
 * either also names the route to that system, which has no selector. */
const char *osi_hosts_name(const struct osi_hosts *hosts, const struct nsap *address);

/* A struct osi_host for each address, with its first name. */
struct tree_rows *osi_hosts_rows(struct osi_hosts *hosts);

#endif
