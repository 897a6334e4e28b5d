#include "osi/options.h"

/* The value of a route option is a kind, a pointer and titles. The pointer counts from 1. */
#define ROUTE_AT_KIND 0
#define ROUTE_AT_POINTER 1
#define ROUTE_AT_TITLES 2
#define ROUTE_PARTIAL 0
#define ROUTE_COMPLETE 1
#define RECORDING_ENDED 0xff

bool option_next(struct reader *reader, struct osi_option *option)
{
    if (reader_left(reader) == 0)
        return false;
    option->code = reader_octet(reader);
    option->length = reader_octet(reader);
    option->value = reader_take(reader, option->length);
    return option->value != NULL;
}

bool option_find(const struct clnp_pdu *pdu, enum clnp_option code, struct osi_option *option)
{
    struct reader reader = reader_of(pdu->options, pdu->options_length);
    while (option_next(&reader, option))
        if (option->code == code)
            return true;
    return false;
}

/* How many octets of the value lie before the entry that the pointer names. */
static size_t route_used(const struct osi_option *option)
{
    return option->value[ROUTE_AT_POINTER] - 1U;
}

static bool route_has_form(const struct osi_option *option)
{
    return option->length >= ROUTE_AT_TITLES && option->value[ROUTE_AT_KIND] <= ROUTE_COMPLETE &&
           option->value[ROUTE_AT_POINTER] > ROUTE_AT_TITLES;
}

static bool are_titles(const struct osi_option *option, size_t from, size_t to)
{
    struct reader reader = reader_of(option->value + from, to - from);
    struct nsap title;
    while (reader_left(&reader))
        if (!reader_nsap(&reader, &title))
            return false;
    return true;
}

static bool route_is_sound(const struct osi_option *option)
{
    if (!route_has_form(option))
        return false;
    bool recording = option->code == CLNP_OPTION_RECORD_ROUTE;
    if (recording && option->value[ROUTE_AT_POINTER] == RECORDING_ENDED)
        return true;
    size_t used = route_used(option);
    return used <= option->length && are_titles(option, ROUTE_AT_TITLES, used) &&
           (recording || are_titles(option, used, option->length));
}

bool option_priority_is_sound(const struct osi_option *option)
{
    return option->length == 1 && option->value[0] <= OPTION_PRIORITY_MAX;
}

static bool check_option(const struct osi_option *option, size_t at, struct clnp_fault *fault)
{
    switch (option->code) {
    case CLNP_OPTION_PADDING:
    case CLNP_OPTION_QUALITY:
    case CLNP_OPTION_SECURITY:
        return true;
    case CLNP_OPTION_REASON:
        return option->length == 2 || clnp_fail(fault, CLNP_HEADER_SYNTAX, at);
    case CLNP_OPTION_PRIORITY:
        return option_priority_is_sound(option) || clnp_fail(fault, CLNP_HEADER_SYNTAX, at);
    case CLNP_OPTION_SOURCE_ROUTE:
        return route_is_sound(option) || clnp_fail(fault, CLNP_SOURCE_ROUTE_SYNTAX, at);
    case CLNP_OPTION_RECORD_ROUTE:
        return route_is_sound(option) || clnp_fail(fault, CLNP_HEADER_SYNTAX, at);
    default:
        return clnp_fail(fault, CLNP_UNSUPPORTED_OPTION, at);
    }
}

bool options_check(const struct clnp_pdu *pdu, struct clnp_fault *fault)
{
    struct reader reader = reader_of(pdu->options, pdu->options_length);
    unsigned seen = 0;
    while (reader_left(&reader)) {
        size_t at = (size_t)(pdu->options - pdu->header) + reader.at;
        struct osi_option option;
        if (!option_next(&reader, &option))
            return clnp_fail(fault, CLNP_HEADER_SYNTAX, at);
        if (!check_option(&option, at, fault))
            return false;
        unsigned bit = 1U << (option.code & 0x0f); /* the known codes share their high digit */
        if (seen & bit)
            return clnp_fail(fault, CLNP_DUPLICATE_OPTION, at);
        seen |= bit;
    }
    return true;
}

static void put_head(struct writer *writer, uint8_t code, size_t length)
{
    writer->failed |= length > UINT8_MAX;
    writer_octet(writer, code);
    writer_octet(writer, (uint8_t)length);
}

void option_put(struct writer *writer, uint8_t code, const void *value, size_t length)
{
    put_head(writer, code, length);
    writer_put(writer, value, length);
}

static void put_route_head(struct writer *writer, uint8_t code, uint8_t kind, size_t room)
{
    put_head(writer, code, ROUTE_AT_TITLES + room);
    writer_octet(writer, kind);
    writer_octet(writer, ROUTE_AT_TITLES + 1);
}

void option_put_source_route(struct writer *writer, bool complete, const struct nsap *titles,
                             size_t count)
{
    size_t room = 0;
    for (size_t i = 0; i < count; i++)
        room += 1U + titles[i].length;
    put_route_head(writer, CLNP_OPTION_SOURCE_ROUTE, complete ? ROUTE_COMPLETE : ROUTE_PARTIAL,
                   room);
    for (size_t i = 0; i < count; i++)
        writer_nsap(writer, &titles[i]);
}

void option_put_record_route(struct writer *writer, size_t room)
{
    put_route_head(writer, CLNP_OPTION_RECORD_ROUTE, ROUTE_PARTIAL, room);
    writer_zeros(writer, room);
}

size_t option_recorded_route(const struct osi_option *option, struct nsap *titles, size_t max)
{
    if (!route_has_form(option))
        return 0;
    size_t end = route_used(option) < option->length ? route_used(option) : option->length;
    struct reader reader = reader_of(option->value + ROUTE_AT_TITLES, end - ROUTE_AT_TITLES);
    size_t count = 0;
    while (count < max && reader_nsap(&reader, &titles[count]))
        count++;
    return count;
}

size_t option_route_unvisited(const struct clnp_pdu *pdu)
{
    struct osi_option option;
    if (!option_find(pdu, CLNP_OPTION_SOURCE_ROUTE, &option) || !route_has_form(&option))
        return 0;
    struct reader reader = reader_of(option.value, option.length);
    reader_take(&reader, route_used(&option));
    size_t count = 0;
    for (struct nsap title; reader_nsap(&reader, &title);)
        count += !title_same(&title, &pdu->destination);
    return count;
}

bool option_route_is_complete(const struct osi_option *option)
{
    return option->value[ROUTE_AT_KIND] == ROUTE_COMPLETE;
}

bool option_route_next(const struct osi_option *option, struct nsap *title)
{
    struct reader reader = reader_of(option->value, option->length);
    reader_take(&reader, route_used(option));
    return reader_nsap(&reader, title);
}

void option_route_advance(const struct osi_option *option)
{
    uint8_t *value = (uint8_t *)option->value;
    value[ROUTE_AT_POINTER] += 1 + value[route_used(option)];
}

void option_route_record(const struct osi_option *option, const struct nsap *title)
{
    uint8_t *value = (uint8_t *)option->value;
    size_t used = route_used(option);
    if (used + 1 + title->length > option->length) {
        value[ROUTE_AT_POINTER] = RECORDING_ENDED;
        return;
    }
    struct writer writer = writer_of(value + used, option->length - used);
    writer_nsap(&writer, title);
    option_route_advance(option);
}
