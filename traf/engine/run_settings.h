/* How a run sends, whatever its protocol. traf/job/setting_columns.c declares each member's
 * meaning, units and range. */
#ifndef TRAF_ENGINE_RUN_SETTINGS_H
#define TRAF_ENGINE_RUN_SETTINGS_H

#include <net/if.h>

#include "base/address.h"

#define RUN_SIZE_MAX 65507
#define RUN_RATE_MAX 100000000

enum run_mode {
    MODE_ECHO = 1,
    MODE_SINK,
};

enum run_spacing {
    SPACING_EVEN = 1,
    SPACING_POISSON,
};

struct run_settings {
    char host[HOST_TEXT_SIZE];
    char source[ADDRESS_TEXT_SIZE];
    char interface[IF_NAMESIZE];
    enum run_mode mode;
    enum run_spacing spacing;
    uint16_t port;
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
    bool dont_fragment;
};

/* Packets a second, from `rate` or `bit_rate`; 0 for unpaced. */
static inline double run_settings_rate(const struct run_settings *settings)
{
    double mean_bits = 8 * (settings->size_min + settings->size_max) / 2.0;
    return settings->bit_rate && mean_bits > 0 ? settings->bit_rate / mean_bits : settings->rate;
}

static inline bool run_settings_endless(const struct run_settings *settings)
{
    return !settings->duration_ms && !settings->count;
}

#endif
