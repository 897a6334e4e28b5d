#include "traf/probes/trace/extensions.h"

#include "base/checksum.h"

#define EXTENSIONS_VERSION 2
#define OBJECT_HEADER_SIZE 4
#define CLASS_MPLS 1
#define TYPE_INCOMING_STACK 1
#define ENTRY_SIZE 4

struct label_stack extensions_read_labels(const uint8_t *data, size_t length)
{
    struct reader reader = reader_of(data, length);
    struct label_stack stack = {0};
    unsigned version = (unsigned)reader_be(&reader, 2) >> 12;
    bool has_checksum = reader_be(&reader, 2);
    if (version != EXTENSIONS_VERSION || (has_checksum && internet_checksum(data, length)))
        return stack;
    while (!reader.failed && reader_left(&reader)) {
        size_t size = reader_be(&reader, 2);
        uint8_t class = reader_octet(&reader);
        uint8_t type = reader_octet(&reader);
        const uint8_t *body =
            size >= OBJECT_HEADER_SIZE ? reader_take(&reader, size - OBJECT_HEADER_SIZE) : NULL;
        if (!body)
            return (struct label_stack){0};
        if (class != CLASS_MPLS || type != TYPE_INCOMING_STACK)
            continue;
        for (size_t at = 0;
             at + ENTRY_SIZE <= size - OBJECT_HEADER_SIZE && stack.count < TRACE_LABELS_MAX;
             at += ENTRY_SIZE)
            stack.entries[stack.count++] = (uint32_t)load_be(body + at, ENTRY_SIZE);
    }
    return stack;
}
