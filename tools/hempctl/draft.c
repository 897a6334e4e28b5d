#include "tools/hempctl/draft.h"

#include <stdlib.h>

#include "hemp/client/hemp.h"

void draft_begin(struct draft *draft, const char *const *names, size_t count)
{
    draft->depth = count;
    draft->out = open_memstream(&draft->text, &draft->length);
    if (!draft->out)
        abort();
    for (size_t i = 0; i < count; i++)
        fprintf(draft->out, "%s BEGIN ", names[i]);
}

void draft_leaf(struct draft *draft, const char *name, const char *value)
{
    char *quoted = hemp_quote(value);
    fprintf(draft->out, "%s(%s) ", name, quoted);
    free(quoted);
}

char *draft_end(struct draft *draft)
{
    while (draft->depth--)
        fputs(" END", draft->out);
    if (fclose(draft->out) != 0)
        abort();
    return draft->text;
}
