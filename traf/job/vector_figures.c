#include "traf/job/vector_figures.h"

#include "base/util.h"

/* It comes first, and tells this layout from another server's. */
#define MARK 0x01fe

static const size_t widths[IEN172_FIGURES] = {6, 6, 4, 4, 4};

/* All ones. */
static int64_t not_measured(size_t figure)
{
    return (INT64_C(1) << 8 * widths[figure]) - 1;
}

void vector_figures_write(struct writer *writer, const int64_t figures[IEN172_FIGURES])
{
    writer_le(writer, 2, MARK);
    for (size_t i = 0; i < IEN172_FIGURES; i++)
        writer_le(writer, widths[i],
                  figures[i] < 0 ? not_measured(i) : min_of(figures[i], not_measured(i) - 1));
}

bool vector_figures_read(struct reader *reader, int64_t figures[IEN172_FIGURES])
{
    bool marked = reader_le(reader, 2) == MARK;
    for (size_t i = 0; i < IEN172_FIGURES; i++) {
        int64_t figure = (int64_t)reader_le(reader, widths[i]);
        figures[i] = figure == not_measured(i) ? -1 : figure;
    }
    return marked;
}
