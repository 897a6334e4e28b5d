/* A build without libcurl has the same objects, and refuses each URL. */
#include "traf/probes/http/http.h"

const struct run_ops http_ops = {0};

bool http_split_url(const char *url UNUSED, char host[HOST_TEXT_SIZE], uint16_t *port,
                    struct error *error)
{
    *host = '\0';
    *port = 0;
    return error_set(error, "this agent was built without libcurl, which http jobs need");
}
