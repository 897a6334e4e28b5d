#include "thinwire/settings.h"

#include <stdio.h>
#include <strings.h>

#include "base/quantity.h"
#include "base/text.h"
#include "thinwire/serial.h"

#define DEFAULT_BAUD 9600
#define MTU_MIN 68
#define FORWARD_FORM "[ADDR:]PORT:HOST:PORT"
#define TEXT_SIZE (2 * TW_ENDPOINT_TEXT_SIZE)

enum command {
    IP = 1 << 0,
    GATEWAY = 1 << 1,
    CLIENT = 1 << 2,
};

static const struct command_name {
    const char *name;
    enum command command;
    enum tw_role role;
} commands[] = {
    {"ip", IP, TW_IP2},
    {"gateway", GATEWAY, TW_GATEWAY},
    {"client", CLIENT, TW_CLIENT},
};

static bool parse_baud(struct tw_settings *settings, const char *text, struct error *error)
{
    int64_t baud;
    if (!quantity_bit_rate(text, 1, INT32_MAX, &baud, error))
        return false;
    settings->link.baud = (uint32_t)baud;
    return tw_serial_check_baud(settings->link.baud, error);
}

static bool parse_check(struct tw_settings *settings, const char *text, struct error *error)
{
    if (strcasecmp(text, "crc") != 0 && strcasecmp(text, "xor") != 0)
        return error_set(error, "\"%s\" is neither crc nor xor", text);
    settings->link.check = strcasecmp(text, "crc") == 0 ? TW_CRC : TW_XOR;
    return true;
}

static bool parse_mode(struct tw_settings *settings, const char *text, struct error *error)
{
    if (strcmp(text, "1") != 0 && strcmp(text, "2") != 0)
        return error_set(error, "\"%s\" is neither 1 nor 2; Thinwire III is gateway and client",
                         text);
    settings->link.role = *text == '1' ? TW_IP1 : TW_IP2;
    return true;
}

static bool parse_tun(struct tw_settings *settings, const char *text, struct error *error)
{
    if (!*text || strlen(text) >= IFNAMSIZ || strpbrk(text, "/:% \t\n"))
        return error_set(error,
                         "\"%s\" is not an interface name: use 1 to %d characters, as in tw0", text,
                         IFNAMSIZ - 1);
    text_copy(settings->tun.name, sizeof settings->tun.name, text);
    return true;
}

static bool parse_mtu(struct tw_settings *settings, const char *text, struct error *error)
{
    int64_t mtu;
    if (!quantity_size(text, MTU_MIN, UINT16_MAX, &mtu, error))
        return false;
    settings->tun.mtu = (unsigned)mtu;
    return true;
}

static bool parse_address(struct tw_settings *settings, const char *text, struct error *error)
{
    struct prefix *prefix = &settings->tun.addresses[settings->tun.address_count++];
    char host[TEXT_SIZE];
    char *bits_text = strchr(text_copy(host, sizeof host, text), '/');
    if (bits_text)
        *bits_text++ = '\0';
    if (!bits_text || !address_from_host(host, 0, &prefix->address))
        return error_set(error, "\"%s\" is not of the form 192.0.2.1/30 or 2001:db8::1/64", text);
    bool v4 = prefix->address.any.sa_family == AF_INET;
    for (struct prefix *other = settings->tun.addresses; other < prefix; other++)
        if (v4 && other->address.any.sa_family == AF_INET)
            return error_set(error, "give one IPv4 address at most; add more with ip address");
    int64_t bits;
    if (!quantity_integer(bits_text, 1, v4 ? 32 : 128, &bits, error))
        return false;
    prefix->bits = (unsigned)bits;
    return true;
}

static bool parse_allow(struct tw_settings *settings, const char *text, struct error *error)
{
    return prefix_parse(text, &settings->allow[settings->allow_count++], error);
}

static bool parse_listen(const char *text, struct address *address, struct error *error)
{
    char whole[TEXT_SIZE + 16];
    bool port_alone = text[strspn(text, "0123456789")] == '\0';
    snprintf(whole, sizeof whole, "%s%s", port_alone ? "127.0.0.1:" : "", text);
    return address_parse(whole, 0, address, error) &&
           (address_port(address) || error_set(error, "\"%s\" has no port", text));
}

static struct tw_forward *add_forward(struct tw_settings *settings, enum tw_forward_kind kind,
                                      struct error *error)
{
    if (settings->forward_count == TW_FORWARDS_MAX) {
        error_write(error, "a client has at most %d listeners and forwards", TW_FORWARDS_MAX);
        return NULL;
    }
    settings->forwards[settings->forward_count].kind = kind;
    return &settings->forwards[settings->forward_count++];
}

static bool parse_socks(struct tw_settings *settings, const char *text, struct error *error)
{
    struct tw_forward *forward = add_forward(settings, TW_FORWARD_SOCKS, error);
    return forward && parse_listen(text, &forward->listen, error);
}

/* The colon in front of HOST:PORT, where HOST may be in brackets; or NULL. */
static char *find_target(char *text)
{
    unsigned colons = 0;
    bool in_brackets = false;
    for (size_t i = strlen(text); i-- > 1;) {
        in_brackets = text[i] == ']' || (in_brackets && text[i] != '[');
        if (!in_brackets && text[i] == ':' && ++colons == 2)
            return text + i;
    }
    return NULL;
}

static bool parse_pair(struct tw_settings *settings, enum tw_forward_kind kind, const char *text,
                       struct error *error)
{
    char listen[TEXT_SIZE];
    char *target = find_target(text_copy(listen, sizeof listen, text));
    if (!target)
        return error_set(
            error, "\"%s\" is not of the form " FORWARD_FORM ", as in 2222:127.0.0.1:22", text);
    *target++ = '\0';
    struct tw_forward *forward = add_forward(settings, kind, error);
    return forward && parse_listen(listen, &forward->listen, error) &&
           address_split(target, forward->target.host, &forward->target.port, error);
}

/* Moves past any udp: or tcp:, and says whether it was the first. */
static bool take_udp(const char **text)
{
    bool udp = strncasecmp(*text, "udp:", 4) == 0;
    if (udp || strncasecmp(*text, "tcp:", 4) == 0)
        *text += 4;
    return udp;
}

static bool parse_forward(struct tw_settings *settings, const char *text, struct error *error)
{
    enum tw_forward_kind kind = take_udp(&text) ? TW_FORWARD_UDP : TW_FORWARD_TCP;
    return parse_pair(settings, kind, text, error);
}

static bool parse_reverse(struct tw_settings *settings, const char *text, struct error *error)
{
    enum tw_forward_kind kind = take_udp(&text) ? TW_FORWARD_REVERSE_UDP : TW_FORWARD_REVERSE;
    return parse_pair(settings, kind, text, error);
}

static const struct option {
    const char *name;
    unsigned commands;
    unsigned most; /* times that it may be given */
    bool (*parse)(struct tw_settings *settings, const char *text, struct error *error);
} options[] = {
    {"--baud", IP | GATEWAY | CLIENT, 1, parse_baud},
    {"--check", IP | GATEWAY | CLIENT, 1, parse_check},
    {"--mode", IP, 1, parse_mode},
    {"--tun", IP, 1, parse_tun},
    {"--address", IP, TW_ADDRESSES_MAX, parse_address},
    {"--mtu", IP, 1, parse_mtu},
    {"--allow", GATEWAY, TW_ALLOW_MAX, parse_allow},
    {"--socks", CLIENT, TW_FORWARDS_MAX, parse_socks},
    {"--forward", CLIENT, TW_FORWARDS_MAX, parse_forward},
    {"--reverse", CLIENT, TW_FORWARDS_MAX, parse_reverse},
};

static const struct option *find_option(const struct command_name *command, const char *word,
                                        struct error *error)
{
    char name[64];
    text_copy(name, sizeof name, word);
    name[strcspn(name, "=")] = '\0';
    struct suggestion suggestion = {.word = name};
    for (const struct option *option = options; option < options + COUNT_OF(options); option++) {
        if (!(option->commands & command->command))
            continue;
        if (strcasecmp(name, option->name) == 0)
            return option;
        suggestion_offer(&suggestion, option->name);
    }
    error_write(error, "\"%s\" is not an option of thinwire %s%s", name, command->name,
                suggestion_text(&suggestion));
    return NULL;
}

static const struct command_name *find_command(const char *name, struct error *error)
{
    struct suggestion suggestion = {.word = name};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcasecmp(name, commands[i].name) == 0)
            return &commands[i];
        suggestion_offer(&suggestion, commands[i].name);
    }
    error_write(error, "\"%s\" is not ip, gateway or client%s", name, suggestion_text(&suggestion));
    return NULL;
}

static bool add_device(struct tw_command *command, const char *device, struct error *error)
{
    if (command->device_count && command->settings.link.role != TW_GATEWAY)
        return error_set(error, "\"%s\" and \"%s\" are two devices; only a gateway takes several",
                         command->devices[0], device);
    if (command->device_count == TW_DEVICES_MAX)
        return error_set(error, "a gateway has at most %d devices", TW_DEVICES_MAX);
    if (!*device || strlen(device) >= TW_DEVICE_SIZE)
        return error_set(error, "the path of a device has 1 to %d characters", TW_DEVICE_SIZE - 1);
    command->devices[command->device_count++] = device;
    return true;
}

bool tw_command_parse(const char *name, char *const *words, struct tw_command *command,
                      struct error *error)
{
    const struct command_name *known = find_command(name, error);
    if (!known)
        return false;
    *command = (struct tw_command){.settings.link = {known->role, TW_CRC, DEFAULT_BAUD}};
    unsigned given[COUNT_OF(options)] = {0};
    for (; *words; words++) {
        if (**words != '-') {
            if (!add_device(command, *words, error))
                return false;
            continue;
        }
        const struct option *option = find_option(known, *words, error);
        if (!option)
            return false;
        const char *value = strchr(*words, '=');
        value = value ? value + 1 : *++words;
        if (!value || !*value)
            return error_set(error, "%s needs a value", option->name);
        if (given[option - options]++ == option->most)
            return option->most == 1 ? error_set(error, "%s is given twice", option->name)
                                     : error_set(error, "%s is given more than %u times",
                                                 option->name, option->most);
        if (!option->parse(&command->settings, value, error))
            return error_prefix(error, "%s", option->name);
    }
    if (known->command == IP && !*command->settings.tun.name)
        return error_set(error, "name the network interface, as in --tun tw0");
    return command->device_count || error_set(error, "name a serial device, such as /dev/ttyS0");
}

char *tw_endpoint_format(const struct tw_endpoint *endpoint, char out[TW_ENDPOINT_TEXT_SIZE])
{
    snprintf(out, TW_ENDPOINT_TEXT_SIZE, strchr(endpoint->host, ':') ? "[%s]:%u" : "%s:%u",
             endpoint->host, endpoint->port);
    return out;
}
