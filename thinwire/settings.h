/* The words that describe a link. The command line and the agent's directives share them. */
#ifndef THINWIRE_SETTINGS_H
#define THINWIRE_SETTINGS_H

#include <net/if.h>

#include "base/address.h"
#include "thinwire/link.h"

#define TW_DEVICES_MAX 64
#define TW_DEVICE_SIZE 256
#define TW_ADDRESSES_MAX 4
#define TW_ALLOW_MAX 64
#define TW_FORWARDS_MAX 32

#define TW_IP_USAGE "[--mode 1|2] --tun NAME [--address ADDR/BITS]... [--mtu N]"
#define TW_GATEWAY_USAGE "[--allow PREFIX]..."
#define TW_CLIENT_USAGE "[--socks [ADDR:]PORT] [--forward SPEC]... [--reverse SPEC]..."
#define TW_LINK_USAGE "[--baud N] [--check crc|xor]"

/* A name or a numeric address, for whichever end uses it to resolve. */
struct tw_endpoint {
    char host[HOST_TEXT_SIZE];
    uint16_t port;
};

enum tw_forward_kind {
    TW_FORWARD_SOCKS,
    TW_FORWARD_TCP,
    TW_FORWARD_UDP,
    TW_FORWARD_REVERSE, /* the gateway listens */
    TW_FORWARD_REVERSE_UDP,
};

struct tw_forward {
    enum tw_forward_kind kind;
    struct address listen;
    struct tw_endpoint target;
};

struct tw_tun_settings {
    char name[IFNAMSIZ];
    unsigned mtu;                              /* 0 where none is given */
    struct prefix addresses[TW_ADDRESSES_MAX]; /* with their host bits */
    size_t address_count;
};

/* It points to nothing, so assignment copies it. */
struct tw_settings {
    struct tw_link_settings link;
    struct tw_tun_settings tun;
    struct prefix allow[TW_ALLOW_MAX];
    size_t allow_count;
    struct tw_forward forwards[TW_FORWARDS_MAX];
    size_t forward_count;
};

struct tw_command {
    struct tw_settings settings;
    const char *devices[TW_DEVICES_MAX]; /* point into the words */
    size_t device_count;
};

/* Reads the words that follow ip, gateway or client, which is `name`. They end with NULL. */
bool tw_command_parse(const char *name, char *const *words, struct tw_command *command,
                      struct error *error);

#define TW_ENDPOINT_TEXT_SIZE (HOST_TEXT_SIZE + 8)

/* HOST:PORT or [V6]:PORT. Returns `out`. */
char *tw_endpoint_format(const struct tw_endpoint *endpoint, char out[TW_ENDPOINT_TEXT_SIZE]);

#endif
