#include "traf/engine/targets.h"

#include <string.h>

bool target_check(const struct prefix_list *targets, const char *host, const struct address *peer,
                  struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    struct address numeric;
    if (prefix_list_allows(targets, peer))
        return true;
    address_format_host(peer, text);
    text[strcspn(text, "%")] = '\0';
    bool named = !address_from_host(host, 0, &numeric);
    return error_set(error,
                     "%s%s%s%s is not an allowed target; add \"traf target %s\" on the agent", text,
                     named ? " (" : "", named ? host : "", named ? ")" : "", text);
}
