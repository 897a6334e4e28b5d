#include "osi/frr/circuits.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "osi/frr/words.h"

#define WAIT_FOR_ADDRESS (2 * SECOND)
#define WAIT_FOR_NEIGHBOR (30 * SECOND) /* where IPv6 may yet bring one */

static struct circuit *circuit_named(struct circuits *circuits, const char *name)
{
    for (size_t i = 0; i < circuits->count; i++)
        if (strcmp(circuits->items[i].name, name) == 0)
            return &circuits->items[i];
    if (circuits->count == CIRCUITS_MAX || strlen(name) >= IF_NAMESIZE)
        return NULL;
    struct circuit *circuit = &circuits->items[circuits->count++];
    *circuit = (struct circuit){0};
    text_copy(circuit->name, sizeof circuit->name, name);
    return circuit;
}

/*   Interface: eth0, State: Up, Active, Circuit Id: 0x2
 *       Metric: 10, Active neighbors: 0
 *     IP Prefix(es):
 *     IPv6 Link-Locals: */
void circuits_read(struct circuits *circuits, char *line)
{
    struct words words = words_split(line);
    bool begins = word_is(&words, 0, "Interface:") && words.count > 1;
    if (begins)
        circuits->current = circuit_named(circuits, word_without_comma(words.at[1]));
    struct circuit *circuit = circuits->current;
    if (!circuit)
        return;
    if (begins) {
        circuit->listed = true;
        circuit->exempt = !word_is(&words, 3, "Up,") || !word_is(&words, 4, "Active,");
        circuit->link_local = false;
    }
    bool neighbor = word_is(&words, 3, "neighbors:") && !word_is(&words, 4, "0");
    circuit->had_neighbor |= neighbor;
    circuit->exempt |= neighbor || word_is(&words, 1, "Prefix(es):");
    circuit->link_local |= word_is(&words, 1, "Link-Locals:");
}

static void warn(const struct circuit *circuit)
{
    log_warning(
        "osi frr: isisd has no neighbour on %s, and FRR forms no adjacency on a link without "
        "IP addresses; give both ends an IPv4 address, or %s\"ipv6 router isis\", for which "
        "link-local addresses are enough",
        circuit->name, circuit->link_local ? "" : "enable IPv6 and give them ");
}

static bool deserves_warning(struct circuit *circuit, bool speaks_ipv6, int64_t now)
{
    bool may_use_ipv6 = speaks_ipv6 && circuit->link_local;
    if (circuit->exempt || (may_use_ipv6 && circuit->had_neighbor)) {
        circuit->lacking_since = 0;
        circuit->warned = false;
        return false;
    }
    if (!circuit->lacking_since)
        circuit->lacking_since = now;
    return !circuit->warned &&
           now - circuit->lacking_since >= (may_use_ipv6 ? WAIT_FOR_NEIGHBOR : WAIT_FOR_ADDRESS);
}

size_t circuits_judge(struct circuits *circuits, bool speaks_ipv6, int64_t now)
{
    size_t kept = 0;
    size_t warnings = 0;
    for (size_t i = 0; i < circuits->count; i++) {
        struct circuit circuit = circuits->items[i];
        if (!circuit.listed)
            continue;
        if (deserves_warning(&circuit, speaks_ipv6, now)) {
            warn(&circuit);
            circuit.warned = true;
            warnings++;
        }
        circuit.listed = false;
        circuits->items[kept++] = circuit;
    }
    circuits->count = kept;
    circuits->current = NULL;
    return warnings;
}
