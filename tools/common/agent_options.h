/* The options by which every tool names its agent and its secret.
 *
 *     static const struct option options[] = {AGENT_LONG_OPTIONS, {"json", ...}, {0}};
 *     while ((option = getopt_long(argc, argv, AGENT_SHORT_OPTIONS "c:", options, NULL)) != -1)
 *         if (!agent_options_take(&agents, option, optarg)) ...
 *     if (!agent_options_check(&agents)) return STATUS_USAGE;
 *     client = agent_options_client(&agents, 0, &error);
 *
 * The `failure` of a struct hemp_error is the exit status. */
#ifndef TOOLS_AGENT_OPTIONS_H
#define TOOLS_AGENT_OPTIONS_H

#include <getopt.h>

#include "hemp/client/hemp.h"

/* A tool's own long options take values below these. */
enum agent_option {
    AGENT_OPTION_UDP = 0x1000,
    AGENT_OPTION_PASSWORD_FILE,
    AGENT_OPTION_KEY_FILE,
    AGENT_OPTION_TIMEOUT,
};

#define AGENT_SHORT_OPTIONS "H:S:"
/* clang-format off */
#define AGENT_LONG_OPTIONS                                                                         \
    {"udp", no_argument, NULL, AGENT_OPTION_UDP},                                                  \
    {"password-file", required_argument, NULL, AGENT_OPTION_PASSWORD_FILE},                        \
    {"key-file", required_argument, NULL, AGENT_OPTION_KEY_FILE},                                  \
    {"agent-timeout", required_argument, NULL, AGENT_OPTION_TIMEOUT}
/* clang-format on */

#define AGENT_OPTIONS_HELP                                                                         \
    "  -H HOST[:PORT]         ask the agent on that host, over TCP; port 151\n"                    \
    "  -S SOCKET              ask the agent at that control socket\n"                              \
    "      --udp              reach HOST over UDP\n"                                               \
    "      --password-file F  send the password in F\n"                                            \
    "      --key-file F       seal all messages with the key in F\n"                               \
    "      --agent-timeout T  give up on a silent agent after T; default 5s\n"

/* It starts as all zero. */
struct agent_options {
    const char **hosts;
    size_t host_count;
    const char *socket;
    bool udp;
    const char *password_file, *key_file, *timeout;

    /* Set by agent_options_check. */
    struct hemp_secret *secret;
    int64_t timeout_ms;
};

/* Whether the option is one of these. The argument must last. */
bool agent_options_take(struct agent_options *options, int option, const char *argument);

/* Checks that the options agree, and reads the secret. It logs what is wrong. */
bool agent_options_check(struct agent_options *options);

/* A client for the host at that position, or for the control socket where there is no host. */
struct hemp_client *agent_options_client(const struct agent_options *options, size_t position,
                                         struct hemp_error *error);

void agent_options_release(struct agent_options *options);

#endif
