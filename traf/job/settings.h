/* What a job is told to do. The job table declares each member's meaning, units and range. */
#ifndef TRAF_JOB_SETTINGS_H
#define TRAF_JOB_SETTINGS_H

#include <net/if.h>

#include "base/address.h"
#include "tree/refusal.h"

#define JOB_COMMENT_MAX 80
#define JOB_SIZE_MAX 65507
#define JOB_RATE_MAX 100000000

enum job_protocol {
    JOB_UDP = 1,
    JOB_TCP,
    JOB_STAMP,
    JOB_CONNECT,
    JOB_CLNP,
};

enum job_mode {
    JOB_ECHO = 1,
    JOB_SINK,
};

enum job_spacing {
    JOB_EVEN = 1,
    JOB_POISSON,
};

struct job_settings {
    char comment[JOB_COMMENT_MAX + 1];
    char host[HOST_TEXT_SIZE];
    char source[ADDRESS_TEXT_SIZE];
    char interface[IF_NAMESIZE];
    enum job_protocol protocol;
    enum job_mode mode;
    enum job_spacing spacing;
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
    uint32_t interval_ms;
    uint32_t history;
    uint32_t loss_threshold;
    uint32_t delay_threshold;
    uint32_t jitter_threshold;
    uint32_t hysteresis;
    bool persistent;
    bool dont_fragment;
    bool stateful;
};

/* Every default, and no host. */
struct job_settings settings_default(void);

/* Whether the settings agree with each other. It looks at nothing outside them. */
bool settings_check(const struct job_settings *settings, struct tree_refusal *refusal);

/* Whether `traf target` allows an address that `host` stands for. */
bool target_check(const struct prefix_list *targets, const char *host, const struct address *peer,
                  struct error *error);

/* Packets a second, from whichever way the rate was given; 0 for unpaced. */
double settings_rate(const struct job_settings *settings);

/* Whether anything is meant to come back. */
bool settings_has_replies(const struct job_settings *settings);

/* The port to send to. */
uint16_t settings_port(const struct job_settings *settings);

#endif
