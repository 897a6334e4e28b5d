#include "hemp/client/secret.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/textfile.h"
#include "hemp/client/failure.h"

/* No error here quotes the file. */
typedef bool take_line_fn(struct hemp_secret *secret, const struct text_line *line,
                          struct error *error);

static bool is_access(const char *word)
{
    return strcasecmp(word, "read") == 0 || strcasecmp(word, "write") == 0;
}

/* Whether the line is a directive of the agent's own configuration. */
static bool is_directive(const struct text_line *line, const char *keyword)
{
    return line->count > 3 && strcasecmp(line->words[0], "hemp") == 0 &&
           strcasecmp(line->words[1], keyword) == 0;
}

static bool take_password(struct hemp_secret *secret, const struct text_line *line,
                          struct error *error)
{
    const char *password = line->count == 1 ? line->words[0] : line->rest[0];
    if (is_directive(line, "password") && line->count == 4 && is_access(line->words[2]))
        password = line->words[3];
    if (*secret->password)
        return error_set(error, "a second password; keep one in each file");
    if (line->cut_word)
        return error_set(error, "# starts a comment; put the password in double quotes");
    if (!*password || strlen(password) > MESSAGE_PASSWORD_MAX)
        return error_set(error, "a password has 1 to %d octets", MESSAGE_PASSWORD_MAX);
    memcpy(secret->password, password, strlen(password) + 1);
    return true;
}

static bool take_key(struct hemp_secret *secret, const struct text_line *line, struct error *error)
{
    size_t skipped = is_directive(line, "key") ? 2 : 0;
    char *const *words = line->words + skipped;
    size_t count = line->count - skipped;
    if (count != 2 && (count != 3 || !is_access(words[1])))
        return error_set(error, "expected \"hemp key NAME read|write HEX\", as hempctl keygen "
                                "prints it, or \"NAME HEX\"");
    if (secret->key_count == SECRET_KEYS_MAX)
        return error_set(error, "a file holds at most %d keys", SECRET_KEYS_MAX);
    if (secret_key_named(secret, words[0]))
        return error_set(error, "an earlier key has the same name");
    if (!secret->keys)
        secret->keys = alloc_zero(SECRET_KEYS_MAX, sizeof *secret->keys);
    return seal_key_parse(&secret->keys[secret->key_count++], words[0], words[count - 1], error);
}

static bool read_lines(const char *path, take_line_fn *take, struct hemp_secret *secret,
                       struct error *error)
{
    struct textfile *file = textfile_open(path, error);
    if (!file)
        return false;
    const struct text_line *line;
    enum textfile_result result;
    while ((result = textfile_next(file, &line, error)) == TEXTFILE_LINE &&
           (take(secret, line, error) || text_line_blame(line, error)))
        continue;
    textfile_close(file);
    return result == TEXTFILE_END;
}

static struct hemp_secret *read_secret(const char *path, take_line_fn *take, const char *what,
                                       struct hemp_error *error)
{
    struct hemp_secret *secret = alloc_zero(1, sizeof *secret);
    struct error cause;
    if (!read_lines(path, take, secret, &cause))
        failure_write(error, HEMP_INVALID, "%s", cause.text);
    else if (!*secret->password && !secret->key_count)
        failure_write(error, HEMP_INVALID, "%s holds no %s", path, what);
    else
        return secret;
    hemp_secret_free(secret);
    return NULL;
}

struct hemp_secret *hemp_secret_read_password(const char *path, struct hemp_error *error)
{
    return read_secret(path, take_password, "password", error);
}

struct hemp_secret *hemp_secret_read_keys(const char *path, struct hemp_error *error)
{
    return read_secret(path, take_key, "key", error);
}

void hemp_secret_free(struct hemp_secret *secret)
{
    if (!secret)
        return;
    if (secret->keys)
        explicit_bzero(secret->keys, secret->key_count * sizeof *secret->keys);
    free(secret->keys);
    explicit_bzero(secret, sizeof *secret);
    free(secret);
}

const struct seal_key *secret_key_named(const struct hemp_secret *secret, const char *name)
{
    for (size_t i = 0; i < secret->key_count; i++)
        if (strcmp(secret->keys[i].name, name) == 0)
            return &secret->keys[i];
    return NULL;
}
