#include "agent/store/journal.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/crc32.h"

#define MAGIC "hempd-state "
#define LENGTH_LABEL " length="
#define EVENT_LABEL " event="
#define CRC_DIGITS 8
#define WAY_OUT "restore it from a backup, or move it away to start with no state"

void journal_format_header(const struct journal_header *header, char line[JOURNAL_HEADER_SIZE + 1])
{
    const size_t checked = JOURNAL_HEADER_SIZE - CRC_DIGITS - 1;
    snprintf(line, JOURNAL_HEADER_SIZE + 1,
             MAGIC "%d" LENGTH_LABEL "%020" PRId64 EVENT_LABEL "%020" PRId64 " ", JOURNAL_VERSION,
             header->length, header->last_event);
    snprintf(line + checked, CRC_DIGITS + 2, "%08" PRIx32 "\n", crc32_add(0, line, checked));
}

char *journal_format_line(const json_t *changes)
{
    char *text = json_dumps(changes, JSON_COMPACT);
    size_t length = strlen(text);
    size_t size = CRC_DIGITS + length + sizeof " \n";
    char *line = alloc_zero(size, 1);
    snprintf(line, size, "%08" PRIx32 " %s\n", crc32_add(0, text, length), text);
    free(text);
    return line;
}

static int64_t number_after(const char *line, const char *label)
{
    const char *found = strstr(line, label);
    return found ? strtoll(found + strlen(label), NULL, 10) : 0;
}

static bool read_header(FILE *stream, struct journal_header *header, struct error *error)
{
    char line[JOURNAL_HEADER_SIZE + 1] = "";
    char expected[JOURNAL_HEADER_SIZE + 1];
    if (fread(line, 1, JOURNAL_HEADER_SIZE, stream) == 0 && ferror(stream))
        return error_set(error, "%s", strerror(errno));
    int64_t version = number_after(line, MAGIC);
    if (version > JOURNAL_VERSION)
        return error_set(error,
                         "its format is version %" PRId64 ", newer than the version %d that "
                         "this hempd reads; upgrade hempd, or move the file away",
                         version, JOURNAL_VERSION);
    header->length = number_after(line, LENGTH_LABEL);
    header->last_event = number_after(line, EVENT_LABEL);
    journal_format_header(header, expected);
    if (memcmp(line, expected, JOURNAL_HEADER_SIZE) != 0)
        return error_set(error, "line 1 is damaged; " WAY_OUT);
    return true;
}

/* The changes in a line, or NULL if its checksum or JSON is bad. */
static json_t *parse_line(const char *line, size_t length)
{
    char crc[CRC_DIGITS + 2];
    if (length < CRC_DIGITS + 2 || line[length - 1] != '\n')
        return NULL;
    const char *text = line + CRC_DIGITS + 1;
    size_t text_length = length - CRC_DIGITS - 2;
    snprintf(crc, sizeof crc, "%08" PRIx32 " ", crc32_add(0, text, text_length));
    return memcmp(crc, line, CRC_DIGITS + 1) == 0 ? json_loadb(text, text_length, 0, NULL) : NULL;
}

bool journal_read(FILE *stream, struct journal_header *header, journal_fn *function, void *context,
                  struct error *error)
{
    if (!read_header(stream, header, error))
        return false;
    int64_t end = JOURNAL_HEADER_SIZE;
    unsigned number = 2;
    char *line = NULL;
    size_t size = 0;
    ssize_t length;
    for (; (length = getline(&line, &size, stream)) > 0; number++) {
        json_t *changes = parse_line(line, (size_t)length);
        if (!changes)
            break;
        function(changes, context);
        json_decref(changes);
        end += length;
    }
    free(line);
    if (ferror(stream))
        return error_set(error, "%s", strerror(errno));
    /* A crash can damage only the last line, and only past the length in the header. */
    if (end < header->length || getc(stream) != EOF)
        return error_set(error, "line %u is damaged or missing; " WAY_OUT, number);
    header->length = end;
    return true;
}
