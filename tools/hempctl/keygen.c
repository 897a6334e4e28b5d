/* hempctl keygen: a new key, as one line that suits the agent and the manager alike. */
#include <errno.h>
#include <fcntl.h>
#include <openssl/rand.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "hemp/codec/seal.h"
#include "tools/hempctl/command.h"

#define LINE_SIZE 256
#define KEY_FILE_MODE 0600

/* All of it is wiped after use. */
struct new_key {
    struct seal_key key;
    char hex[2 * SEAL_SECRET_SIZE + 1];
    char line[LINE_SIZE];
};

static bool save(struct task *task, const char *path, const char *line)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, KEY_FILE_MODE);
    if (fd < 0)
        return task_fail(task, HEMP_INVALID, "cannot create %s: %s%s", path, strerror(errno),
                         errno == EEXIST ? "; a key is never overwritten" : "");
    bool written = dprintf(fd, "%s\n", line) > 0 && fsync(fd) == 0;
    int cause = errno;
    close(fd);
    if (!written)
        unlink(path);
    return written || task_fail(task, HEMP_INVALID, "cannot write %s: %s", path, strerror(cause));
}

static bool make_key(struct task *task, struct new_key *new)
{
    const char *name = task->call->words[0];
    const char *path = call_option(task->call, "output");
    const char *access = call_option(task->call, "read") ? "read" : "write";
    struct error error;
    if (RAND_priv_bytes(new->key.secret, SEAL_SECRET_SIZE) != 1)
        return task_fail(task, HEMP_REFUSED, "OpenSSL has no random numbers to give");
    if (!seal_key_parse(&new->key, name, text_hex(new->hex, new->key.secret, SEAL_SECRET_SIZE),
                        &error))
        return task_fail(task, HEMP_INVALID, "%s", error.text);
    if (strpbrk(name, "#\""))
        return task_fail(task, HEMP_INVALID, "# and \" mean something in a file; use another name");
    snprintf(new->line, sizeof new->line, "hemp key %s %s %s", name, access, new->hex);
    if (path && !save(task, path, new->line))
        return false;
    if (task->call->json) {
        emit_object(&task->json, NULL);
        emit_text(&task->json, "name", name);
        emit_text(&task->json, "access", access);
        emit_text(&task->json, path ? "file" : "key", path ? path : new->hex);
    } else if (!path) {
        fprintf(task->out, "%s\n", new->line);
    }
    return true;
}

static bool run_keygen(struct task *task)
{
    struct new_key new;
    bool made = make_key(task, &new);
    explicit_bzero(&new, sizeof new);
    return made;
}

static const struct command_option *key_options(void)
{
    static const struct command_option options[] = {
        {"read", NULL, "Make a key that may read but change nothing.", 0},
        {"output", "FILE", "Write it to a new file that only you can read.", 'o'},
        {0},
    };
    return options;
}

const struct command key_commands[] = {
    {"keygen", "NAME", 1, 1, run_keygen, "Make a key for sealed messages",
     "It prints one line. Add that to the agent's configuration, and keep it in a file\n"
     "for --key-file.\n"
     "\n"
     "  hempctl keygen noc -o noc.key\n",
     key_options, COMMAND_NO_AGENT},
    {0},
};
