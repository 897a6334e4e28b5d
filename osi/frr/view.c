#include "osi/frr/view.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "base/crc32.h"
#include "base/quantity.h"
#include "base/text.h"
#include "osi/frr/network.h"
#include "osi/frr/words.h"

#define DOTTED_ID_LENGTH 14      /* of 0000.0000.0001; an LSP ID cuts a host name to the same */
#define FIRST_LSP ".00-00"       /* not a pseudonode's, and the fragment that has the areas */
#define NO_SNPA "2020.2020.2020" /* on a point-to-point circuit */

/* A system ID or a MAC address, which isisd prints alike. */
static bool parse_six_octets(const char *text, uint8_t out[SYSTEM_ID_LENGTH])
{
    struct nsap octets;
    struct error ignored;
    if (strlen(text) != DOTTED_ID_LENGTH || text[4] != '.' || text[9] != '.' ||
        !nsap_parse(text, &octets, &ignored) || octets.length != SYSTEM_ID_LENGTH)
        return false;
    memcpy(out, octets.octets, SYSTEM_ID_LENGTH);
    return true;
}

/* Adds an address less its last `cut` octets. */
static void add_area(struct areas *areas, const char *text, size_t cut)
{
    struct nsap address;
    struct error ignored;
    if (areas->count < AREAS_MAX && nsap_parse(text, &address, &ignored) && address.length > cut &&
        address.length - cut <= AREA_LENGTH_MAX)
        nsap_set(&areas->items[areas->count++], address.octets, address.length - cut);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* NULL once the view is full. */
static struct system *system_named(struct frr_view *view, const char *name)
{
    char **found = tfind(name, &view->by_name, compare_names);
    if (found)
        return CONTAINER_OF(*found, struct system, name);
    if (strlen(name) >= HOSTNAME_SIZE)
        return NULL;
    if (view->system_count == FRR_SYSTEMS_MAX) {
        view->full = true;
        return NULL;
    }
    size_t size = strlen(name) + 1;
    struct system *system = alloc_zero(1, sizeof *system + size);
    memcpy(system->name, name, size);
    system->has_id = parse_six_octets(name, system->id.octets);
    view->systems = alloc_append(view->systems, view->system_count, sizeof(struct system *));
    view->systems[view->system_count++] = system;
    tsearch(system->name, &view->by_name, compare_names);
    return system;
}

/*   Net: 49.0001.0000.0000.0001.00
 *       run count         : 4 */
static void read_summary(struct frr_view *view, const struct words *words)
{
    bool net = words->count == 2 && word_is(words, 0, "Net:");
    struct nsap title;
    if (net && nsap_parse(words->at[1], &title, &(struct error){0}) &&
        system_id_of(&title, &view->own_id))
        add_area(&view->own_areas, words->at[1], SYSTEM_ID_LENGTH + 1);
    view->speaks_ipv6 |= word_is(words, 0, "IPv6") && word_is(words, 1, "route");
    bool run_count = word_is(words, 0, "run") && word_is(words, 1, "count");
    view->has_run_count |= run_count;
    if (net || run_count) {
        const char *last = words->at[words->count - 1];
        view->stamp = crc32_add(view->stamp, last, strlen(last) + 1);
    }
}

/* IS-IS paths to level-1 routers that speak IP
 * r3     TE-IS     20     r2     eth0     r2(4)
 *
 * FRR 10.2 and later indent each row. Further first hops of equal cost follow on rows that have no
 * name, type or metric. */
static void read_topology(struct frr_view *view, const struct words *words)
{
    if (word_is(words, 0, "IS-IS") && word_is(words, 1, "paths"))
        view->level = word_is(words, 3, "level-2") ? LEVEL_2 : LEVEL_1;
    int64_t metric;
    struct error ignored;
    if (words->count < 5 || word_is(words, 4, "-") ||
        !(word_is(words, 1, "IS") || word_is(words, 1, "TE-IS")) ||
        !quantity_integer(words->at[2], 0, UINT32_MAX, &metric, &ignored))
        return;
    struct system *system = system_named(view, words->at[0]);
    const struct system *first_hop = system_named(view, words->at[3]);
    if (!system || !first_hop)
        return;
    /* Each address family has its own paths. */
    struct presence *presence = &system->levels[view->level];
    if (presence->first_hop && presence->metric <= metric)
        return;
    presence->first_hop = first_hop;
    presence->metric = metric < INT32_MAX ? (int32_t)metric : INT32_MAX;
    text_copy(presence->interface, sizeof presence->interface, words->at[4]);
}

/*  r2
 *     Interface: eth0, Level: 1, State: Up, Expires in 10s
 *     SNPA: 9a98.2e57.a9ee, LAN id: r2.02 */
static void read_neighbors(struct frr_view *view, const struct words *words)
{
    if (words->indent == 1) {
        view->neighbor = system_named(view, words->at[0]);
        view->interface[0] = '\0';
    }
    for (size_t i = 0; i < words->count; i++)
        view->has_neighbor |= word_is(words, i, "State:") && word_is(words, i + 1, "Up,");
    struct system *neighbor = view->neighbor;
    if (word_is(words, 0, "Interface:") && word_is(words, 5, "Up,"))
        text_copy(view->interface, sizeof view->interface, word_without_comma(words->at[1]));
    if (!word_is(words, 0, "SNPA:") || words->count < 2 || !neighbor || !view->interface[0] ||
        neighbor->adjacency_count == ADJACENCIES_MAX)
        return;
    struct adjacency adjacency;
    const char *snpa = word_without_comma(words->at[1]);
    if (strcmp(snpa, NO_SNPA) == 0 || !parse_six_octets(snpa, adjacency.mac.octets))
        return;
    memcpy(adjacency.interface, view->interface, sizeof adjacency.interface);
    neighbor->adjacencies =
        alloc_append(neighbor->adjacencies, neighbor->adjacency_count, sizeof adjacency);
    neighbor->adjacencies[neighbor->adjacency_count++] = adjacency;
}

static void end_lsp(struct frr_view *view)
{
    struct system *system = view->in_lsp ? system_named(view, view->lsp_owner) : NULL;
    if (system) {
        system->levels[view->level].areas = view->lsp.areas;
        system->levels[view->level].attached = view->lsp.attached;
    }
    view->in_lsp = false;
}

/* After an LSP's ID come its length, sequence number and checksum. */
static void note_lsp(struct frr_view *view, const struct words *words)
{
    if (view->level != LEVEL_1 || words->count != 6 || strncmp(words->at[2], "0x", 2) != 0 ||
        view->lsp_count == LSP_MARKS_MAX)
        return;
    view->lsps = alloc_append(view->lsps, view->lsp_count, sizeof *view->lsps);
    view->lsps[view->lsp_count++] = area_lsp_mark((uint32_t)strtoul(words->at[2], NULL, 16),
                                                  (uint16_t)strtoul(words->at[3], NULL, 16),
                                                  (uint16_t)strtoul(words->at[1], NULL, 10));
}

/* r2.00-00     115   0x00000004  0xb6b4    1166    1/0/0
 *
 * The last word is attached/partition repair/overloaded. Our own has a * as its second. */
static void begin_lsp(struct frr_view *view, const struct words *words)
{
    note_lsp(view, words);
    size_t length = strlen(words->at[0]);
    if (words->count != 6 || length <= strlen(FIRST_LSP))
        return;
    char *suffix = words->at[0] + length - strlen(FIRST_LSP);
    if (strcmp(suffix, FIRST_LSP) != 0)
        return;
    *suffix = '\0';
    text_copy(view->lsp_owner, sizeof view->lsp_owner, words->at[0]);
    const char *bits = words->at[5];
    view->lsp = (struct presence){.attached = bits[0] == '1' && bits[strlen(bits) - 1] == '0'};
    view->in_lsp = true;
}

/* IS-IS Level-1 link-state database:
 * (the head of an LSP)
 *   Area Address: 49.0001
 *   Hostname: r2 */
static void read_database(struct frr_view *view, const struct words *words)
{
    if (words->indent == 0 || word_is(words, 1, "LSPs"))
        end_lsp(view);
    if (word_is(words, 0, "IS-IS") && word_is(words, 2, "link-state"))
        view->level = word_is(words, 1, "Level-2") ? LEVEL_2 : LEVEL_1;
    else if (words->indent == 0)
        begin_lsp(view, words);
    else if (words->count == 3 && word_is(words, 0, "Area") && word_is(words, 1, "Address:"))
        add_area(&view->lsp.areas, words->at[2], 0);
    else if (words->count == 2 && word_is(words, 0, "Hostname:") &&
             strncmp(words->at[1], view->lsp_owner, DOTTED_ID_LENGTH) == 0)
        text_copy(view->lsp_owner, sizeof view->lsp_owner, words->at[1]);
}

/* 2      0000.0000.0002 r2
 *
 * Our own line starts with a *, and no path leads to it. */
static void read_hostnames(struct frr_view *view, const struct words *words)
{
    uint8_t id[SYSTEM_ID_LENGTH];
    if (words->count != 3 || word_is(words, 0, "*") || !parse_six_octets(words->at[1], id))
        return;
    struct system *system = system_named(view, words->at[2]);
    if (!system)
        return;
    if (system->has_id && memcmp(&system->id, id, sizeof id) != 0)
        system->shared_name = true;
    memcpy(&system->id, id, sizeof id);
    system->has_id = true;
}

static const struct {
    const char *text;
    void (*read)(struct frr_view *view, const struct words *words);
} commands[FRR_COMMAND_COUNT] = {
    [FRR_SUMMARY] = {"show isis summary", read_summary},
    [FRR_TOPOLOGY] = {"show isis topology", read_topology},
    [FRR_NEIGHBORS] = {"show isis neighbor detail", read_neighbors},
    [FRR_DATABASE] = {"show isis database detail", read_database},
    [FRR_HOSTNAMES] = {"show isis hostname", read_hostnames},
};

const char *frr_command_text(enum frr_command command)
{
    return commands[command].text;
}

void frr_view_read(struct frr_view *view, enum frr_command command, char *line)
{
    struct words words = words_split(line);
    if (words.count > 0)
        commands[command].read(view, &words);
}

uint32_t frr_view_stamp(const struct frr_view *view)
{
    return view->has_run_count ? view->stamp : FRR_NO_STAMP;
}

bool frr_view_speaks_ipv6(const struct frr_view *view)
{
    return view->speaks_ipv6;
}

struct frr_view *frr_view_create(void)
{
    return alloc_zero(1, sizeof(struct frr_view));
}

static void keep_name(void *name UNUSED)
{
}

void frr_view_destroy(struct frr_view *view)
{
    if (!view)
        return;
    tdestroy(view->by_name, keep_name);
    for (size_t i = 0; i < view->system_count; i++) {
        free(view->systems[i]->adjacencies);
        free(view->systems[i]);
    }
    free(view->systems);
    free(view->lsps);
    free(view);
}
