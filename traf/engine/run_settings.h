/* How a run sends, whatever its protocol. traf/job/setting_columns.c declares each member's
 * meaning, units and range. */
#ifndef TRAF_ENGINE_RUN_SETTINGS_H
#define TRAF_ENGINE_RUN_SETTINGS_H

#include <net/if.h>

#include "base/address.h"

#define RUN_SIZE_MAX 65507
#define RUN_RATE_MAX 100000000
#define RUN_FLOWS_MAX 256

enum run_mode {
    MODE_ECHO = 1,
    MODE_SINK,
};

enum run_spacing {
    SPACING_EVEN = 1,
    SPACING_POISSON,
};

enum run_family {
    FAMILY_ANY = 1,
    FAMILY_IPV4,
    FAMILY_IPV6,
};

struct run_settings {
    const char *host, *source, *interface; /* shared texts */
    uint8_t mode;                          /* enum run_mode */
    uint8_t spacing;                       /* enum run_spacing */
    uint16_t port, source_port;
    uint16_t flows;
    uint8_t codec; /* enum codec */
    bool any_port;
    uint8_t dscp;
    uint8_t ttl;
    uint32_t duration_ms;
    uint32_t count;
    uint32_t rate;
    uint32_t bit_rate;
    uint32_t window;
    uint32_t size_min;
    uint32_t size_max;
    uint32_t timeout_ms;
    bool dont_fragment, dont_route;
    uint8_t family; /* enum run_family */
};

/* Packets a second, from `rate` or `bit_rate`; 0 for unpaced. */
static inline double run_settings_rate(const struct run_settings *settings)
{
    double mean_bits = 8 * (settings->size_min + settings->size_max) / 2.0;
    return settings->bit_rate && mean_bits > 0 ? settings->bit_rate / mean_bits : settings->rate;
}

static inline sa_family_t run_settings_family(const struct run_settings *settings)
{
    return settings->family == FAMILY_IPV4   ? AF_INET
           : settings->family == FAMILY_IPV6 ? AF_INET6
                                             : AF_UNSPEC;
}

static inline bool run_settings_endless(const struct run_settings *settings)
{
    return !settings->duration_ms && !settings->count;
}

#endif
