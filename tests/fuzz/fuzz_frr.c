/* isisd's output. A line that starts with % moves on to the next command. */

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "osi/frr/circuits.h"
#include "osi/frr/view.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = memcpy(alloc_zero(size + 1, 1), data, size);
    struct frr_view *view = frr_view_create();
    enum frr_command command = FRR_SUMMARY;
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        if (*line == '%')
            command = (command + 1) % FRR_COMMAND_COUNT;
        else
            frr_view_read(view, command, line);
    }
    struct circuits circuits = {0};
    memcpy(text, data, size);
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
        circuits_read(&circuits, line);
    assert(circuits_judge(&circuits, false, 1) == 0);

    struct area area = frr_view_area(view);
    for (size_t i = 0; i < area.router_count; i++)
        assert(area_title(&area.routers[i].areas.items[0], &area.routers[i].id).length >= 8);
    area_release(&area);

    struct error problem;
    struct frr_routes routes = frr_view_routes(view, &problem);
    for (size_t i = 0; i < routes.count; i++) {
        const struct osi_route *route = &routes.items[i];
        assert(route->prefix.length >= 1 && route->prefix.length < NSAP_MAX);
        assert(route->next_hop.length >= 8 && route->next_hop.length <= NSAP_MAX);
        assert(route->metric >= 0 && strlen(route->interface) < IF_NAMESIZE);
        assert(i == 0 || !nsap_equal(&route->prefix, &route[-1].prefix));
    }
    free(routes.items);
    frr_view_destroy(view);
    free(text);
    return 0;
}
