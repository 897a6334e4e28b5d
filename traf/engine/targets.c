#include "traf/engine/targets.h"

#include <stdlib.h>
#include <string.h>

static bool is_listed(const struct prefix_list *targets, const char *zone,
                      const struct address *peer)
{
    for (size_t i = 0; i < targets->count; i++) {
        const struct prefix *prefix = &targets->items[i];
        if (prefix_contains(prefix, peer) && (!*prefix->zone || strcmp(prefix->zone, zone) == 0))
            return true;
    }
    return targets->count == 0 && address_is_loopback(peer);
}

bool target_check(const struct prefix_list *targets, const struct run_settings *settings,
                  const struct address *peer, struct error *error)
{
    const char *host = settings->host;
    char text[ADDRESS_TEXT_SIZE];
    struct address numeric;
    bool zoned = address_needs_zone(peer) && *address_zone(host);
    /* The kernel would send to some address of this host in its place. */
    if (address_is_unspecified(peer))
        return error_set(error, "%s stands for no one host; give that host's own address", host);
    if (is_listed(targets, zoned ? address_zone(host) : settings->interface, peer))
        return true;
    address_format_host(peer, text);
    text[strcspn(text, "%")] = '\0';
    bool named = !address_from_host_in_any_zone(host, &numeric);
    return error_set(error,
                     "%s%s%s%s is not an allowed target; add \"traf target %s\" on the agent", text,
                     named ? " (" : "", named ? host : "", named ? ")" : "", text);
}

bool target_check_stays_here(struct ip_routes *routes, const struct address *peer,
                             unsigned interface, struct error *error)
{
    if (!address_is_loopback(peer) ||
        ip_routes_find(routes, peer, &(struct address){0}, interface) == ROUTE_LOCAL)
        return true;
    return error_set(error,
                     interface ? "that interface has no loopback address; leave out the interface"
                               : "this host has no such loopback address; bring up lo");
}

void shared_targets_set(struct shared_targets *targets, const struct prefix_list *list)
{
    size_t size = list->count * sizeof *list->items;
    struct prefix *items = size ? memcpy(alloc_zero(1, size), list->items, size) : NULL;
    pthread_mutex_lock(&targets->lock);
    free(targets->list.items);
    targets->list = (struct prefix_list){items, list->count};
    pthread_mutex_unlock(&targets->lock);
}

bool shared_targets_check(struct shared_targets *targets, const struct run_settings *settings,
                          const struct address *peer, struct error *error)
{
    pthread_mutex_lock(&targets->lock);
    bool allowed = target_check(&targets->list, settings, peer, error);
    pthread_mutex_unlock(&targets->lock);
    return allowed;
}
