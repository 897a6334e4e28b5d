#include "tools/common/agent_options.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/quantity.h"

#define TIMEOUT_MAX_MS (3600 * 1000)

bool agent_options_take(struct agent_options *options, int option, const char *argument)
{
    switch (option) {
    case 'H':
        options->hosts = alloc_append(options->hosts, options->host_count, sizeof *options->hosts);
        options->hosts[options->host_count++] = argument;
        return true;
    case 'S':
        options->socket = argument;
        return true;
    case AGENT_OPTION_UDP:
        options->udp = true;
        return true;
    case AGENT_OPTION_PASSWORD_FILE:
        options->password_file = argument;
        return true;
    case AGENT_OPTION_KEY_FILE:
        options->key_file = argument;
        return true;
    case AGENT_OPTION_TIMEOUT:
        options->timeout = argument;
        return true;
    default:
        return false;
    }
}

static bool read_secret(struct agent_options *options, struct error *error)
{
    const char *path = options->key_file ? options->key_file : options->password_file;
    struct hemp_error failure;
    struct stat file;
    if (!path)
        return true;
    options->secret = options->key_file ? hemp_secret_read_keys(path, &failure)
                                        : hemp_secret_read_password(path, &failure);
    if (!options->secret)
        return error_set(error, "%s", failure.text);
    if (stat(path, &file) == 0 && S_ISREG(file.st_mode) && (file.st_mode & S_IROTH))
        log_warning("%s holds a secret, and others can read it; run chmod 600 on it", path);
    return true;
}

static bool check(struct agent_options *options, struct error *error)
{
    if (options->socket && options->host_count)
        return error_set(error, "-H and -S each name an agent; give one of them");
    if (options->udp && !options->host_count)
        return error_set(error, "--udp needs -H HOST");
    if (options->password_file && options->key_file)
        return error_set(error, "give --password-file or --key-file, not both");
    if (options->timeout && !quantity_duration(options->timeout, SECOND, MILLISECOND, 1,
                                               TIMEOUT_MAX_MS, &options->timeout_ms, error))
        return error_prefix(error, "--agent-timeout");
    return read_secret(options, error);
}

bool agent_options_check(struct agent_options *options)
{
    struct error error;
    if (check(options, &error))
        return true;
    log_error("%s", error.text);
    return false;
}

struct hemp_client *agent_options_client(const struct agent_options *options, size_t position,
                                         struct hemp_error *error)
{
    struct hemp_client *client =
        options->host_count ? hemp_client_new(options->udp ? HEMP_UDP : HEMP_TCP,
                                              options->hosts[position], options->secret, error)
                            : hemp_client_new(HEMP_LOCAL, options->socket, options->secret, error);
    if (client && options->timeout_ms)
        hemp_client_set_timeout(client, (unsigned)options->timeout_ms);
    return client;
}

void agent_options_release(struct agent_options *options)
{
    hemp_secret_free(options->secret);
    free(options->hosts);
    *options = (struct agent_options){0};
}
