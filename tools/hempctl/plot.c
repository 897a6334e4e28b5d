#include "tools/hempctl/plot.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

#include "base/text.h"
#include "base/util.h"
#include "tools/common/table.h"
#include "tools/hempctl/words.h"

#define WIDTH 960
#define HEIGHT 560
#define LEFT 72.0
#define RIGHT (WIDTH - 32.0)
#define INSET 14.0       /* between the frame and the first and last run */
#define LETTER_WIDTH 7.0 /* on average */
#define VALUE_TICKS 4
#define TIME_TICKS 8
#define DOTTED_RUNS_MAX 60  /* with more, dots would hide the line */
#define LINEAR_SPREAD_MAX 8 /* the longest round trip over the lowest mean */
#define BAND_WIDTH_MIN 4.0
#define TITLE_SIZE 19.0
#define DAY 86400

#define INK "#1f2933"
#define FAINT_INK "#616e7c"
#define GRID "#e4e7eb"
#define MEAN_COLOUR "#0b69a3"
#define P99_COLOUR "#de911d"
#define RANGE_COLOUR "#cfe5f5"
#define LOSS_COLOUR "#cf1124"

/* Each kind of band has its own texture, so that it can be told without colour. */
static const struct band {
    enum plot_verdict verdict;
    const char *name, *legend;
    const char *ground, *ink, *texture; /* the texture is a path in a square of 8 */
} bands[] = {
    {PLOT_UNKNOWN, "unknown", "unknown, not judged", "#f5f7fa", "#7b8794", "M1 2h1.5M5 6h1.5"},
    {PLOT_DOWN, "down", "outage, 100% loss", "#ffe9e9", "#e66a6a", "M0 8L8 0M-2 2L2-2M6 10L10 6"},
};

struct canvas {
    FILE *out;
    const struct plot *plot;
    double first, last; /* the times at the two ends */
};

/* One chart. Its values go from `base` at the bottom to `limit` at the top. */
struct panel {
    double top, bottom;
    double base, limit; /* the axis is logarithmic where `base` is above 0 */
    double step;        /* between the ticks of a linear axis */
};

static double x_of(const struct canvas *canvas, double time)
{
    double span = canvas->last - canvas->first;
    double share = span > 0 ? (time - canvas->first) / span : 0.5;
    return LEFT + INSET + share * (RIGHT - LEFT - 2 * INSET);
}

static double y_of(const struct panel *panel, double value)
{
    double share = panel->base > 0 ? log(fmax(value, panel->base) / panel->base) /
                                         log(panel->limit / panel->base)
                                   : value / panel->limit;
    return panel->bottom - share * (panel->bottom - panel->top);
}

static void write_escaped(FILE *out, const char *text)
{
    for (size_t left = strlen(text), length; left; text += length, left -= length) {
        uint32_t character;
        length = text_decode(text, left, &character);
        if (!length || character == 0xfffe || character == 0xffff) /* not allowed in XML */
            character = 0xfffd;
        fprintf(out, character > '~' || strchr("<>&", (int)character) ? "&#%u;" : "%c", character);
        length += !length;
    }
}

static void draw_text(FILE *out, double x, double y, const char *style, const char *text)
{
    fprintf(out, "<text x='%.1f' y='%.1f' %s>", x, y, style);
    write_escaped(out, text);
    fputs("</text>\n", out);
}

static void draw_line(FILE *out, double x1, double y1, double x2, double y2, const char *style)
{
    fprintf(out, "<path d='M%.1f %.1fL%.1f %.1f' %s/>\n", x1, y1, x2, y2, style);
}

static double highest(const struct plot *plot, enum plot_figure figure)
{
    double value = PLOT_NONE;
    for (size_t i = 0; i < plot->run_count; i++)
        value = fmax(value, plot->runs[i].figures[figure]);
    return value;
}

/* Of those above 0. */
static double lowest(const struct plot *plot, enum plot_figure figure)
{
    double value = INFINITY;
    for (size_t i = 0; i < plot->run_count; i++)
        if (plot->runs[i].figures[figure] > 0)
            value = fmin(value, plot->runs[i].figures[figure]);
    return value;
}

/* Steps of 1, 2 or 5 times a power of ten that reach the value. */
static struct panel make_panel(double top, double bottom, double value)
{
    double rough = (value > 0 ? value : 1) / VALUE_TICKS;
    double power = pow(10, floor(log10(rough)));
    double step = power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2);
    if (value == 100)
        step = 25;
    return (struct panel){top, bottom, 0, step * ceil(rough * VALUE_TICKS / step), step};
}

/* A few slow packets would press the mean flat against a linear axis. */
static void make_logarithmic(struct panel *panel, const struct plot *plot)
{
    double least = fmin(panel->limit, lowest(plot, PLOT_MIN));
    panel->limit = pow(10, ceil(log10(panel->limit)));
    panel->base = fmin(pow(10, floor(log10(least))), panel->limit / 10);
}

static double tick_value(const struct panel *panel, int tick)
{
    static const int marks[] = {1, 2, 5};
    if (panel->base <= 0)
        return tick * panel->step;
    int in_a_decade = panel->limit / panel->base < 2000 ? (int)COUNT_OF(marks) : 1;
    int decade = tick / in_a_decade;
    return panel->base * pow(10, decade) * marks[tick % in_a_decade];
}

static double time_step(const struct canvas *canvas)
{
    static const int steps[] = {1,   2,   5,    10,   15,   30,    60,    120,   300,
                                600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY};
    double rough = (canvas->last - canvas->first) / TIME_TICKS;
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        if (steps[i] >= rough)
            return steps[i];
    return DAY * ceil(rough / DAY);
}

/* The ticks fall on round local times. */
static void draw_times(const struct canvas *canvas, const struct panel *panel, bool labelled)
{
    double step = time_step(canvas);
    const char *format = step >= DAY                          ? "%b %d"
                         : canvas->last - canvas->first > DAY ? "%b %d %H:%M"
                         : step >= 60                         ? "%H:%M"
                                                              : "%T";
    struct tm parts = {0};
    localtime_r(&(time_t){(time_t)canvas->first}, &parts);
    double offset = (double)parts.tm_gmtoff;
    double start = ceil((canvas->first + offset) / step) * step - offset;
    if (start > canvas->last) /* all runs began within one second */
        start = canvas->first;
    for (int i = 0; start + i * step <= canvas->last; i++) {
        double x = x_of(canvas, start + i * step);
        draw_line(canvas->out, x, panel->top, x, panel->bottom, "stroke='" GRID "'");
        if (labelled)
            draw_text(canvas->out, x, panel->bottom + 20, "text-anchor='middle'",
                      words_time((int64_t)(start + i * step), format, WORDS));
    }
}

static void draw_frame(const struct canvas *canvas, const struct panel *panel, const char *title)
{
    draw_text(canvas->out, LEFT, panel->top - 14, "fill='" INK "' font-weight='bold'", title);
    for (int i = 0; tick_value(panel, i) <= 1.001 * panel->limit; i++) {
        char label[WORDS_SIZE];
        double y = y_of(panel, tick_value(panel, i));
        snprintf(label, sizeof label, "%g", tick_value(panel, i));
        draw_line(canvas->out, LEFT, y, RIGHT, y, i ? "stroke='" GRID "'" : "stroke='#9aa5b1'");
        draw_text(canvas->out, LEFT - 8, y + 4, "text-anchor='end'", label);
    }
}

/* Draws one entry of a legend so that it ends at `right`, and returns where the next may end. */
static double draw_key(FILE *out, const struct panel *panel, double right, const char *style,
                       const char *label)
{
    double x = right - LETTER_WIDTH * (double)strlen(label);
    draw_line(out, x - 28, panel->top - 18, x - 6, panel->top - 18, style);
    draw_text(out, x, panel->top - 14, "", label);
    return x - 48;
}

/* One far above all that was measured would flatten the chart, so it is only named. */
static void draw_threshold(FILE *out, const struct panel *panel, double value, const char *unit,
                           double legend_right)
{
    const char *style = "stroke='" INK "' stroke-dasharray='5 4'";
    char label[WORDS_SIZE];
    if (value <= 0)
        return;
    if (value <= panel->limit)
        draw_line(out, LEFT, y_of(panel, value), RIGHT, y_of(panel, value), style);
    snprintf(label, sizeof label, "threshold %g%s%s", value, unit,
             value > panel->limit ? ", above the chart" : "");
    draw_key(out, panel, legend_right, style, label);
}

static bool measured(const struct plot *plot, size_t run, enum plot_figure figure)
{
    return run < plot->run_count && plot->runs[run].figures[figure] >= 0;
}

static void write_point(const struct canvas *canvas, const struct panel *panel, char verb,
                        size_t run, enum plot_figure figure)
{
    const struct plot_run *point = &canvas->plot->runs[run];
    fprintf(canvas->out, "%c%.1f %.1f", verb, x_of(canvas, point->start),
            y_of(panel, fmax(point->figures[figure], 0)));
}

/* A run that measured nothing leaves a gap, here and in the lines. */
static void draw_range(const struct canvas *canvas, const struct panel *panel)
{
    for (size_t start = 0, end; start < canvas->plot->run_count; start = end + 1) {
        for (end = start; measured(canvas->plot, end, PLOT_MAX); end++) {
            fputs(end == start ? "<path d='" : "", canvas->out);
            write_point(canvas, panel, end == start ? 'M' : 'L', end, PLOT_MAX);
        }
        for (size_t i = end; i > start; i--)
            write_point(canvas, panel, 'L', i - 1, PLOT_MIN);
        if (end > start)
            fprintf(canvas->out, "Z' fill='%s' stroke='%s' stroke-width='%d'/>\n", RANGE_COLOUR,
                    RANGE_COLOUR, end - start == 1 ? 6 : 1);
    }
}

static void draw_series(const struct canvas *canvas, const struct panel *panel,
                        enum plot_figure figure, const char *colour, double width)
{
    const struct plot *plot = canvas->plot;
    fputs("<path d='M0 0", canvas->out);
    for (size_t i = 0; i < plot->run_count; i++)
        if (measured(plot, i, figure))
            write_point(canvas, panel, measured(plot, i - 1, figure) ? 'L' : 'M', i, figure);
    fprintf(canvas->out, "' fill='none' stroke='%s' stroke-width='%g' stroke-linejoin='round'/>\n",
            colour, width);
    for (size_t i = 0; i < plot->run_count; i++) {
        bool lone = !measured(plot, i - 1, figure) && !measured(plot, i + 1, figure);
        if (measured(plot, i, figure) && (lone || plot->run_count <= DOTTED_RUNS_MAX))
            fprintf(canvas->out, "<circle cx='%.1f' cy='%.1f' r='%g' fill='%s'/>\n",
                    x_of(canvas, plot->runs[i].start), y_of(panel, plot->runs[i].figures[figure]),
                    width + 0.75, colour);
    }
}

/* Returns where a further entry may end. */
static double draw_legend(FILE *out, const struct panel *panel)
{
    double x =
        draw_key(out, panel, RIGHT, "stroke='" RANGE_COLOUR "' stroke-width='10'", "min to max");
    x = draw_key(out, panel, x, "stroke='" P99_COLOUR "' stroke-width='1.25'", "99th percentile");
    return draw_key(out, panel, x, "stroke='" MEAN_COLOUR "' stroke-width='2'", "mean");
}

/* On a white ground, since it may lie over a band. */
static void draw_label(FILE *out, double x, double y, const char *text)
{
    double width = LETTER_WIDTH * (double)strlen(text) + 12;
    fprintf(out, "<rect x='%.1f' y='%.1f' width='%.1f' height='20' rx='3' fill='white'/>\n",
            x - width / 2, y - 14, width);
    draw_text(out, x, y, "text-anchor='middle' fill='" INK "'", text);
}

static void draw_note(FILE *out, const struct panel *panel, const char *text)
{
    draw_label(out, (LEFT + RIGHT) / 2, (panel->top + panel->bottom) / 2 - 6, text);
}

static size_t count_of(const struct plot *plot, enum plot_verdict verdict)
{
    size_t count = 0;
    for (size_t i = 0; i < plot->run_count; i++)
        count += plot->runs[i].verdict == verdict;
    return count;
}

static void define_textures(FILE *out)
{
    fputs("<defs>\n", out);
    for (const struct band *band = bands; band < bands + COUNT_OF(bands); band++)
        fprintf(out,
                "<pattern id='%s' width='8' height='8' patternUnits='userSpaceOnUse'>"
                "<rect width='8' height='8' fill='%s'/><path d='%s' stroke='%s'/></pattern>\n",
                band->name, band->ground, band->texture, band->ink);
    fputs("</defs>\n", out);
}

static void draw_band(FILE *out, const struct band *band, double x, double y, double width,
                      double height)
{
    fprintf(out,
            "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='url(#%s)' stroke='%s'/>\n", x,
            y, width, height, band->name, band->ink);
}

static bool has_bands(const struct plot *plot, enum plot_verdict verdict)
{
    return count_of(plot, verdict) || (verdict == PLOT_DOWN && plot->outage_count);
}

static void draw_outages(const struct canvas *canvas, const struct panel *panel,
                         const struct band *band)
{
    for (size_t i = 0; i < canvas->plot->outage_count; i++) {
        const struct plot_outage *outage = &canvas->plot->outages[i];
        double x = x_of(canvas, outage->start);
        draw_band(canvas->out, band, x, panel->top,
                  fmax(BAND_WIDTH_MIN, x_of(canvas, outage->end) - x), panel->bottom - panel->top);
    }
}

/* One band covers the periods with its verdict that follow each other with no pause. */
static void draw_bands_of(const struct canvas *canvas, const struct panel *panel,
                          const struct band *band, bool labelled)
{
    const struct plot_run *end = canvas->plot->runs + canvas->plot->run_count;
    if (band->verdict == PLOT_DOWN)
        draw_outages(canvas, panel, band);
    for (const struct plot_run *run = canvas->plot->runs; run < end; run++) {
        if (run->verdict != band->verdict)
            continue;
        double x = x_of(canvas, run->start);
        while (run + 1 < end && run[1].verdict == band->verdict && run[1].start <= run->end)
            run++;
        double width = fmax(BAND_WIDTH_MIN, x_of(canvas, run->end) - x);
        draw_band(canvas->out, band, x, panel->top, width, panel->bottom - panel->top);
        if (labelled && width > LETTER_WIDTH * (double)strlen(band->name) + 20)
            draw_label(canvas->out, x + width / 2, panel->top + 22, band->name);
    }
}

static void draw_bands(const struct canvas *canvas, const struct panel *panel, bool labelled)
{
    for (size_t i = 0; i < COUNT_OF(bands); i++)
        draw_bands_of(canvas, panel, &bands[i], labelled);
}

/* Returns where a further entry may end. */
static double draw_band_legend(const struct canvas *canvas, const struct panel *panel)
{
    double right = RIGHT;
    for (const struct band *band = bands; band < bands + COUNT_OF(bands); band++) {
        if (!has_bands(canvas->plot, band->verdict))
            continue;
        double x = right - LETTER_WIDTH * (double)strlen(band->legend);
        draw_band(canvas->out, band, x - 28, panel->top - 26, 22, 15);
        draw_text(canvas->out, x, panel->top - 14, "", band->legend);
        right = x - 48;
    }
    return right;
}

/* The top of a chart, which takes in a threshold that is near. */
static double reach(double value, double threshold)
{
    return threshold <= 4 * value || value <= 0 ? fmax(value, threshold) : value;
}

static void draw_delay(const struct canvas *canvas)
{
    const struct plot *plot = canvas->plot;
    double most = fmax(highest(plot, PLOT_MAX), highest(plot, PLOT_P99));
    struct panel panel = make_panel(104, 350, reach(most, plot->delay_threshold));
    if (most > LINEAR_SPREAD_MAX * lowest(plot, PLOT_MEAN))
        make_logarithmic(&panel, plot);
    draw_times(canvas, &panel, false);
    draw_frame(canvas, &panel, panel.base > 0 ? "Round trip, ms, logarithmic" : "Round trip, ms");
    draw_bands(canvas, &panel, true);
    draw_range(canvas, &panel);
    draw_series(canvas, &panel, PLOT_P99, P99_COLOUR, 1.25);
    draw_series(canvas, &panel, PLOT_MEAN, MEAN_COLOUR, 2);
    draw_threshold(canvas->out, &panel, plot->delay_threshold, " ms",
                   draw_legend(canvas->out, &panel));
    if (most < 0)
        draw_note(canvas->out, &panel,
                  plot->sink ? "A sink sends no replies, so delay is not measured"
                             : "No reply came in time, so no delay was measured");
}

/* For a chart with no bar; NULL where outages say it all. */
static const char *loss_note(const struct plot *plot)
{
    size_t known = 0;
    for (size_t i = 0; i < plot->run_count; i++)
        known += measured(plot, i, PLOT_LOSS);
    if (count_of(plot, PLOT_DOWN))
        return NULL;
    return known == plot->run_count ? "Nothing was lost"
           : known                  ? "No loss where it was measured"
                                    : "Loss was not measured";
}

static void draw_loss(const struct canvas *canvas)
{
    const struct plot *plot = canvas->plot;
    double most = highest(plot, PLOT_LOSS);
    /* Outages do not set the scale, which would flatten all other loss. */
    bool only_outages = most <= 0 && count_of(plot, PLOT_DOWN);
    struct panel panel =
        make_panel(402, 518, only_outages ? 100 : reach(most, plot->loss_threshold));
    double width = fmax(1.5, fmin(INSET, 0.7 * (RIGHT - LEFT) / (double)plot->run_count));
    draw_times(canvas, &panel, true);
    draw_frame(canvas, &panel, "Loss, %");
    draw_bands(canvas, &panel, false);
    for (size_t i = 0; i < plot->run_count; i++) {
        double loss = plot->runs[i].figures[PLOT_LOSS];
        double height = fmax(2, panel.bottom - y_of(&panel, loss)); /* any loss at all shows */
        if (loss > 0)
            fprintf(canvas->out, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>\n",
                    x_of(canvas, plot->runs[i].start) - width / 2, panel.bottom - height, width,
                    height, LOSS_COLOUR);
    }
    draw_threshold(canvas->out, &panel, plot->loss_threshold, "%",
                   draw_band_legend(canvas, &panel));
    if (most <= 0 && loss_note(plot))
        draw_note(canvas->out, &panel, loss_note(plot));
}

static void draw_heading(const struct canvas *canvas)
{
    const struct plot *plot = canvas->plot;
    char text[2 * PLOT_TEXT_SIZE];
    /* A long title is set smaller, so that it fits. A bold letter is about 0.62 of its size wide.
     */
    double size = (RIGHT - LEFT) / (0.62 * (double)table_text_width(plot->title));
    snprintf(text, sizeof text, "font-size='%.0f' font-weight='bold' fill='" INK "'",
             fmin(TITLE_SIZE, floor(size)));
    draw_text(canvas->out, LEFT, 34, text, plot->title);

    char hours[WORDS_SIZE] = "";
    size_t runs = plot->run_count - plot->hours;
    if (plot->hours)
        snprintf(hours, sizeof hours, "%zu hour%s and ", plot->hours, plot->hours == 1 ? "" : "s");
    snprintf(text, sizeof text, "%s%s%s%zu %s%s from %s", plot->comment,
             *plot->comment ? " \u00b7 " : "", hours, runs, plot->endless ? "period" : "run",
             runs == 1 ? "" : "s", words_time((int64_t)canvas->first, "%F %T %Z", WORDS));
    for (const struct band *band = bands; band < bands + COUNT_OF(bands); band++)
        if (count_of(plot, band->verdict))
            snprintf(strchr(text, 0), sizeof text - strlen(text), ", %zu %s",
                     count_of(plot, band->verdict), band->name);
    draw_text(canvas->out, LEFT, 56, "", text);
}

void plot_write(FILE *out, const struct plot *plot)
{
    struct canvas canvas = {out, plot, INFINITY, -INFINITY};
    for (size_t i = 0; i < plot->run_count; i++) {
        const struct plot_run *run = &plot->runs[i];
        canvas.first = fmin(canvas.first, run->start);
        canvas.last = fmax(canvas.last,
                           run->verdict == PLOT_PASSED && i >= plot->hours ? run->start : run->end);
    }
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='13' fill='%s'>\n<title>",
            WIDTH, HEIGHT, WIDTH, HEIGHT, FAINT_INK);
    write_escaped(out, plot->title);
    fputs("</title>\n<rect width='100%' height='100%' fill='white'/>\n", out);
    define_textures(out);
    draw_heading(&canvas);
    draw_delay(&canvas);
    draw_loss(&canvas);
    fputs("</svg>\n", out);
}
