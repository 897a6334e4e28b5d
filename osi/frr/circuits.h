/* Finds the interfaces on which isisd can form no adjacency, since they have no IP address. isisd
 * itself says nothing of them. */
#ifndef OSI_FRR_CIRCUITS_H
#define OSI_FRR_CIRCUITS_H

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

#define CIRCUITS_COMMAND "show isis interface detail"
#define CIRCUITS_MAX 256

struct circuit {
    char name[IF_NAMESIZE];
    bool listed; /* in the output that is being read */
    bool exempt; /* it is down or passive, or has an IPv4 address or a neighbour */
    bool link_local;
    bool had_neighbor;
    bool warned;
    int64_t lacking_since; /* or 0 */
};

/* All zero at first. */
struct circuits {
    struct circuit items[CIRCUITS_MAX];
    size_t count;
    struct circuit *current;
};

/* Takes the next line of the command's output, and writes into it. */
void circuits_read(struct circuits *circuits, char *line);

/* After the last line. Logs each interface once, and returns how many it logged. `speaks_ipv6` is
 * whether any interface has "ipv6 router isis"; isisd does not show which. */
size_t circuits_judge(struct circuits *circuits, bool speaks_ipv6, int64_t now);

#endif
