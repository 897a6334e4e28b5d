#include "traf/job/labels.h"

#include <stdio.h>
#include <string.h>

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

#define refuse(...) tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_LABELS, __VA_ARGS__)

/* Whether a key of that length is among the pairs before `end`. */
static bool has_key(const char *pairs, const char *end, const char *key, size_t length)
{
    for (; pairs < end; pairs += strcspn(pairs, ",") + 1)
        if (strncmp(pairs, key, length) == 0 && pairs[length] == '=')
            return true;
    return false;
}

static bool check_pair(const char *labels, const char *pair, struct tree_refusal *refusal)
{
    static const char reserved[] = "id=,name=,host=,protocol=,le=";
    int length = (int)strcspn(pair, ",");
    int key = (int)strspn(pair, LETTERS "0123456789_");
    if (!strspn(pair, LETTERS) || pair[key] != '=' || key + 1 == length)
        return refuse(
            "label \"%.*s\" is not KEY=VALUE, as in site=zrh,role=core; a key is a letter "
            "and then letters, digits or _",
            length, pair);
    if (has_key(reserved, strchr(reserved, 0), pair, (size_t)key))
        return refuse("a label cannot be called %.*s, which the job's metrics already have", key,
                      pair);
    if (has_key(labels, pair, pair, (size_t)key))
        return refuse("label %.*s is given twice", key, pair);
    return true;
}

bool labels_check(const char *labels, struct tree_refusal *refusal)
{
    for (const char *pair = labels; *labels; pair++) {
        if (!check_pair(labels, pair, refusal))
            return false;
        pair += strcspn(pair, ",");
        if (!*pair)
            break;
    }
    return true;
}

const char *labels_next(const char *pair)
{
    pair += strcspn(pair, ",");
    return pair + (*pair == ',');
}

bool labels_add(char labels[LABELS_SIZE], const char *pairs, struct error *error)
{
    for (; *pairs; pairs = labels_next(pairs)) {
        size_t used = strlen(labels);
        if (has_key(labels, labels + used, pairs, strcspn(pairs, "=,")))
            continue;
        int length = snprintf(labels + used, LABELS_SIZE - used, "%s%.*s", used ? "," : "",
                              (int)strcspn(pairs, ","), pairs);
        if (used + (size_t)length >= LABELS_SIZE)
            return error_set(error, "the labels have more than %d octets in all", LABELS_SIZE - 1);
    }
    return true;
}
