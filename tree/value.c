#include "tree/value.h"

#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/util.h"

bool tree_value_number(struct tree_value *value, int64_t number)
{
    value->number = number;
    value->length = 0;
    return true;
}

bool tree_value_octets(struct tree_value *value, const void *octets, size_t length)
{
    if (length > TREE_OCTETS_MAX)
        return false;
    if (length)
        memcpy(value->octets, octets, length);
    value->octets[length] = 0;
    value->length = length;
    return true;
}

bool tree_value_long(struct tree_value *value, const uint8_t *octets, size_t length)
{
    if (!tree_value_octets(value, octets, length)) {
        value->borrowed = octets;
        value->length = length;
    }
    return true;
}

bool tree_value_text(struct tree_value *value, const char *text)
{
    value->length = strlen(text_copy(value->text, sizeof value->text, text));
    return true;
}

bool tree_value_time(struct tree_value *value, int64_t wall)
{
    char text[CLOCK_UTC_SIZE];
    return wall && tree_value_text(value, clock_format_utc(wall / MILLISECOND, text));
}

bool tree_value_time_ms(struct tree_value *value, int64_t time_ms)
{
    return tree_value_time(value, clamp(time_ms, 0, CLOCK_LAST_MS) * MILLISECOND);
}

static int order(int64_t a, int64_t b)
{
    return (a > b) - (a < b);
}

int tree_value_compare(enum tree_type type, const struct tree_value *a, const struct tree_value *b)
{
    if (tree_type_is_number(type))
        return order(a->number, b->number);
    size_t shared = a->length < b->length ? a->length : b->length;
    int result = type == TREE_OID ? 0 : memcmp(a->octets, b->octets, shared);
    for (size_t i = 0; type == TREE_OID && i < shared && result == 0; i++)
        result = order(a->oid[i], b->oid[i]);
    return result ? result : order((int64_t)a->length, (int64_t)b->length);
}
