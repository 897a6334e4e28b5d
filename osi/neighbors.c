#include "osi/neighbors.h"

#include <stdlib.h>

#include "osi/title.h"

static void address_key(const void *row, struct tree_key *key)
{
    const struct neighbor *neighbor = row;
    tree_key_add_number(key, neighbor->listed_index);
    tree_key_add_octets(key, neighbor->address.octets, neighbor->address.length);
}

static void mac_key(const void *row, struct tree_key *key)
{
    const struct neighbor *neighbor = row;
    tree_key_add_number(key, neighbor->listed_index);
    tree_key_add_octets(key, neighbor->mac.octets, MAC_SIZE);
}

void neighbors_init(struct neighbors *neighbors, uint64_t seed)
{
    *neighbors = (struct neighbors){
        .hash.seed = seed,
        .by_address = TREE_ROWS(struct neighbor, by_address, address_key),
        .by_mac = TREE_ROWS(struct neighbor, by_mac, mac_key),
    };
    TAILQ_INIT(&neighbors->by_age);
}

void neighbors_release(struct neighbors *neighbors)
{
    for (struct neighbor *each = TAILQ_FIRST(&neighbors->by_age), *next; each; each = next) {
        next = TAILQ_NEXT(each, by_age);
        free(each->selectors);
        free(each);
    }
    hash_release(&neighbors->hash);
}

struct neighbor *neighbors_find(const struct neighbors *neighbors,
                                const struct interface *interface, const struct nsap *address)
{
    struct nsap title = title_of(address);
    for (struct hash_node *node = hash_find(&neighbors->hash, &title, title.length); node;
         node = hash_find_next(node)) {
        struct neighbor *neighbor = CONTAINER_OF(node, struct neighbor, node);
        if (interface ? neighbor->interface == interface : interface_is_on_wire(neighbor->interface))
            return neighbor;
    }
    return NULL;
}

struct neighbor *neighbors_find_mac(const struct neighbors *neighbors,
                                    const struct interface *interface, const struct mac *mac)
{
    struct tree_key key = {0};
    mac_key(&(struct neighbor){.listed_index = interface->link.index, .mac = *mac}, &key);
    return tree_rows_find(&neighbors->by_mac, &key);
}

static void list(struct neighbors *neighbors, struct neighbor *neighbor)
{
    if (!neighbor->interface->link.index)
        return;
    neighbor->listed_index = neighbor->interface->link.index;
    /* A renamed interface has its index under two names until both have been looked at. */
    if (tree_rows_insert(&neighbors->by_address, neighbor)) {
        neighbor->listed_index = 0;
        return;
    }
    struct neighbor *holder = tree_rows_insert(&neighbors->by_mac, neighbor);
    neighbor->listed_by_mac = !holder;
    if (holder)
        holder->shares_mac = true;
}

static void list_heir(struct neighbors *neighbors, const struct neighbor *gone)
{
    for (struct neighbor *heir = TAILQ_FIRST(&neighbors->by_age); heir;
         heir = TAILQ_NEXT(heir, by_age)) {
        if (heir != gone && heir->listed_index == gone->listed_index &&
            mac_equal(&heir->mac, &gone->mac)) {
            tree_rows_insert(&neighbors->by_mac, heir);
            heir->listed_by_mac = heir->shares_mac = true;
            return;
        }
    }
}

static void unlist(struct neighbors *neighbors, struct neighbor *neighbor)
{
    if (neighbor->listed_index)
        tree_rows_remove(&neighbors->by_address, neighbor);
    if (neighbor->listed_by_mac)
        tree_rows_remove(&neighbors->by_mac, neighbor);
    if (neighbor->shares_mac)
        list_heir(neighbors, neighbor);
    neighbor->listed_index = 0;
    neighbor->listed_by_mac = neighbor->shares_mac = false;
}

struct neighbor *neighbors_put(struct neighbors *neighbors, enum osi_source source,
                               struct interface *interface, const struct nsap *address,
                               const struct mac *mac, int64_t now)
{
    struct neighbor *neighbor = neighbors_find(neighbors, interface, address);
    if (neighbor && neighbor->source < source)
        return neighbor;
    if (neighbor) {
        TAILQ_REMOVE(&neighbors->by_age, neighbor, by_age);
        neighbors->counts[neighbor->source]--;
        if (!mac_equal(&neighbor->mac, mac))
            unlist(neighbors, neighbor);
    } else {
        neighbor = alloc_zero(1, sizeof *neighbor);
        neighbor->node.key = title_of(address);
        neighbor->address = *address;
        neighbor->interface = interface;
        hash_insert(&neighbors->hash, &neighbor->node);
        neighbors->changed = true;
    }
    neighbor->source = source;
    neighbor->mac = *mac;
    neighbor->updated_at = now;
    neighbor->stale = false;
    neighbors->counts[source]++;
    TAILQ_INSERT_TAIL(&neighbors->by_age, neighbor, by_age);
    if (!neighbor->listed_index)
        list(neighbors, neighbor);
    return neighbor;
}

/* The tables show an address that is still announced. */
static void show_live_selector(struct neighbors *neighbors, struct neighbor *neighbor)
{
    uint8_t *shown = &neighbor->address.octets[neighbor->address.length - 1];
    if (neighbor->source != OSI_SOURCE_ESIS || neighbor->selector_count == 0 ||
        *shown == neighbor->selectors[0].number)
        return;
    unlist(neighbors, neighbor);
    *shown = neighbor->selectors[0].number;
    list(neighbors, neighbor);
}

void neighbors_hold(struct neighbors *neighbors, struct neighbor *neighbor,
                    const struct nsap *address, int64_t expires_at, int64_t now)
{
    struct selector heard = {expires_at, address->octets[address->length - 1]};
    size_t count = neighbor->selector_count;
    size_t at = 0;
    while (at < count && neighbor->selectors[at].number != heard.number)
        at++;
    if (at == count)
        neighbor->selectors = alloc_append(neighbor->selectors, count++, sizeof heard);
    neighbor->selectors[at] = heard;

    neighbor->selector_count = 0;
    neighbor->expires_at = now;
    for (size_t i = 0; i < count; i++) {
        neighbor->expires_at = max_of(neighbor->expires_at, neighbor->selectors[i].expires_at);
        if (neighbor->selectors[i].expires_at > now)
            neighbor->selectors[neighbor->selector_count++] = neighbor->selectors[i];
    }
    show_live_selector(neighbors, neighbor);
}

void neighbors_remove(struct neighbors *neighbors, struct neighbor *neighbor)
{
    unlist(neighbors, neighbor);
    hash_remove(&neighbors->hash, &neighbor->node);
    TAILQ_REMOVE(&neighbors->by_age, neighbor, by_age);
    neighbors->counts[neighbor->source]--;
    neighbors->changed = true;
    free(neighbor->selectors);
    free(neighbor);
}

void neighbors_relist(struct neighbors *neighbors, const struct interface *interface)
{
    for (struct neighbor *each = TAILQ_FIRST(&neighbors->by_age); each;
         each = TAILQ_NEXT(each, by_age)) {
        if (each->interface == interface)
            unlist(neighbors, each);
        if (!each->listed_index)
            list(neighbors, each);
    }
}
