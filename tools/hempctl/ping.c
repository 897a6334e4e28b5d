/* hempctl ping: an ICMP job that is shown as ping shows its replies. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/quantity.h"
#include "base/text.h"
#include "tools/hempctl/draft.h"
#include "tools/hempctl/fleet.h"
#include "tools/hempctl/interrupt.h"
#include "tools/hempctl/job_options.h"
#include "tools/hempctl/job_outcome.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/words.h"

#define DEFAULT_SIZE 56
#define SIZE_MAX_OCTETS 65507
#define ICMP_HEADER 8
#define INTERVAL_MAX (10 * SECOND)
#define LONGEST (24 * 3600 * SECOND) /* so that a job whose hempctl has died stops by itself */
#define LOOKS_FOR_A_PACKET 4
#define FIRST_LOOK (2 * MILLISECOND)
#define SLOWEST_LOOK (100 * MILLISECOND)
#define LINE_SIZE 1400
#define TEXT_SIZE TEXT_ESCAPED_SIZE(255)
#define COLUMNS                                                                                    \
    "state address received lost late duplicates unsent rttSum replyNumber replyTtl lastError"

struct ping {
    struct task *task;
    const char *host;
    uint32_t id;
    int64_t size, interval;
    bool has_title;
    int64_t received, lost, late, duplicates, unsent, rtt_sum; /* as far as they have been shown */
};

static const struct command_option *options(void)
{
    static const struct command_option list[] = {
        {"count", "N", "Stop after so many packets.", 'c'},
        {"interval", "TIME", "The time between packets; 1s by default.", 'i'},
        {"size", "N", "Octets of data; 56 by default.", 's'},
        {"timeout", "TIME", "How long to wait for each reply; 1s by default.", 'W'},
        {"duration", "TIME", "Stop after so long; 24h by default.", 'w'},
        {"ttl", "N", "The time to live or hop limit.", 't'},
        {"interface", "NAME", "The interface or VRF to send through.", 'I'},
        {"source", "ADDRESS", "The address to send from.", 0},
        {"dscp", "N", "The differentiated services code point.", 0},
        {"dont-fragment", NULL, "Packets must cross the path whole.", 0},
        {"family", "WORD", "ipv4 or ipv6, for a name that has both; or give -4 or -6.", 0},
        {"quiet", NULL, "Print only the summary.", 'q'},
        {0},
    };
    return list;
}

static bool refuse(struct task *task, const char *option, const struct error *error)
{
    return task_fail(task, HEMP_INVALID, "--%s: %s", option, error->text);
}

/* A number with no unit is seconds, as in ping. `span` stays where the option is not given. */
static bool read_span(struct task *task, const char *option, int64_t most, int64_t *span)
{
    const char *text = call_option(task->call, option);
    struct error error;
    int64_t ms = *span / MILLISECOND;
    bool good = !text ||
                quantity_duration(text, SECOND, MILLISECOND, 1, most / MILLISECOND, &ms, &error) ||
                refuse(task, option, &error);
    *span = ms * MILLISECOND;
    return good;
}

/* A job's rate is whole packets a second, so any other goes as a bit rate. */
static bool add_pace(struct ping *ping, struct draft *draft)
{
    struct task *task = ping->task;
    const char *size = call_option(task->call, "size");
    int64_t timeout = SECOND;
    int64_t duration = LONGEST;
    struct error error;
    if (size && !quantity_size(size, 0, SIZE_MAX_OCTETS, &ping->size, &error))
        return refuse(task, "size", &error);
    if (!read_span(task, "interval", INTERVAL_MAX, &ping->interval) ||
        !read_span(task, "timeout", 60 * SECOND, &timeout) ||
        !read_span(task, "duration", UINT32_MAX * MILLISECOND, &duration))
        return false;
    fprintf(draft->out,
            " sizeMin(%" PRId64 ") sizeMax(%" PRId64 ") timeout(%" PRId64 ") duration(%" PRId64 ")",
            ping->size, ping->size, timeout / MILLISECOND, duration / MILLISECOND);
    if (SECOND % ping->interval == 0)
        fprintf(draft->out, " rate(%" PRId64 ") ", SECOND / ping->interval);
    else
        fprintf(draft->out, " bitRate(%" PRId64 ") ",
                (8 * ping->size * SECOND + ping->interval / 2) / ping->interval);
    return true;
}

static bool create(struct ping *ping)
{
    struct task *task = ping->task;
    const char *family;
    static const char *const plain[] = {"count", "ttl", "interface", "source", "dscp"};
    struct draft draft;
    if (!job_options_host(task, &ping->host, &family))
        return false;
    draft_begin(&draft, NULL, 0);
    fputs("protocol(icmp) command(start) comment(\"hempctl ping\") history(0) ", draft.out);
    bool good = add_pace(ping, &draft) && job_options_add(task, &draft, "host", ping->host) &&
                (!family || job_options_add(task, &draft, "family", family));
    for (size_t i = 0; good && i < COUNT_OF(plain); i++)
        if (call_option(task->call, plain[i]))
            good = job_options_add(task, &draft, plain[i], call_option(task->call, plain[i]));
    if (call_option(task->call, "dont-fragment"))
        draft_leaf(&draft, "dontFragment", "true");
    char *leaves = draft_end(&draft);
    const struct hemp_item *job = good ? traf_create(task, &traf_jobs, leaves) : NULL;
    free(leaves);
    ping->id = job ? (uint32_t)traf_number(job, "id") : 0;
    return job;
}

static PRINTF_LIKE(2, 3) void say(const struct ping *ping, const char *format, ...)
{
    char line[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (ping->task->alone)
        puts(line);
    else
        fleet_print_lines(ping->task->call, ping->task->host, line);
    fflush(stdout);
}

static const char *shown(const char *text, char out[TEXT_SIZE])
{
    return text_escape(out, TEXT_SIZE, text ? text : "", text ? strlen(text) : 0);
}

/* How much one of the job's counts has risen since it was last shown. */
static int64_t news(const struct hemp_item *job, const char *column, int64_t *seen)
{
    int64_t before = *seen;
    *seen = traf_number(job, column);
    return *seen - before;
}

static void show_replies(struct ping *ping, const struct hemp_item *job, const char *address)
{
    int64_t replies = news(job, "received", &ping->received);
    int64_t rtt_sum = news(job, "rttSum", &ping->rtt_sum);
    char together[WORDS_SIZE] = "";
    if (replies > 1)
        snprintf(together, sizeof together, " (the mean of %" PRId64 " replies)", replies);
    if (replies > 0)
        say(ping, "%" PRId64 " bytes from %s: icmp_seq=%" PRId64 " ttl=%" PRId64 " time=%s%s",
            ping->size + ICMP_HEADER, address, traf_number(job, "replyNumber"),
            traf_number(job, "replyTtl"), words_delay(rtt_sum / replies, WORDS), together);
}

static void show_trouble(const struct ping *ping, int64_t count, const char *what,
                         const char *cause)
{
    char times[WORDS_SIZE] = "";
    if (count > 1)
        snprintf(times, sizeof times, " (%" PRId64 " times)", count);
    if (count > 0)
        say(ping, "%s%s%s%s", what, times, *cause ? ": " : "", cause);
}

static void show_news(struct ping *ping, const struct hemp_item *job)
{
    const struct call *call = ping->task->call;
    char address[TEXT_SIZE];
    char text[TEXT_SIZE];
    if (call->json || !*shown(hemp_item_text(job, "address"), address))
        return;
    if (!ping->has_title)
        say(ping, "PING %s (%s) %" PRId64 " bytes of data", shown(ping->host, text), address,
            ping->size);
    ping->has_title = true;
    if (call_option(call, "quiet"))
        return;
    /* The particulars of the error follow its IEN 172 code. */
    const char *error = hemp_item_text(job, "lastError");
    const char *cause = error ? strstr(error, "cannot ") : NULL;
    show_replies(ping, job, address);
    shown(cause, text);
    show_trouble(ping, news(job, "lost", &ping->lost), "no reply", text);
    show_trouble(ping, news(job, "unsent", &ping->unsent), "not sent", text);
    show_trouble(ping, news(job, "late", &ping->late), "a reply came after the timeout", "");
    show_trouble(ping, news(job, "duplicates", &ping->duplicates), "a reply came again (DUP!)", "");
}

static bool follow(struct ping *ping, bool *interrupted)
{
    int64_t slowest = clamp(ping->interval / LOOKS_FOR_A_PACKET, FIRST_LOOK, SLOWEST_LOOK);
    const struct hemp_item *job;
    for (int64_t wait = FIRST_LOOK; (job = traf_read(ping->task, &traf_jobs, ping->id, COLUMNS));
         wait = min_of(2 * wait, slowest)) {
        show_news(ping, job);
        if (*interrupted || !traf_reads(job, "state", "started"))
            break;
        *interrupted = !interrupt_wait(-1, clock_now() + wait);
    }
    return job && job_stop_if_started(ping->task, ping->id, job);
}

static void print_summary(const struct ping *ping, const struct hemp_item *job)
{
    static const char *const extras[] = {"duplicates", "late", "damaged", "unsent", "dropped"};
    FILE *out = ping->task->out;
    char text[TEXT_SIZE];
    int64_t loss;
    fprintf(out, "\n--- %s ping statistics ---\n", shown(ping->host, text));
    fprintf(out, "%" PRId64 " packets transmitted, %" PRId64 " received, ",
            traf_number(job, "sent"), traf_number(job, "received"));
    for (size_t i = 0; i < COUNT_OF(extras); i++)
        if (traf_number(job, extras[i]))
            fprintf(out, "+%" PRId64 " %s, ", traf_number(job, extras[i]), extras[i]);
    if (hemp_item_number(job, "loss", &loss))
        fprintf(out, "%s packet loss, ", words_percent(loss, 1000000, WORDS));
    fprintf(out, "time %" PRId64 "ms\n", traf_number(job, "elapsed"));
    if (traf_number(job, "received"))
        fprintf(out, "rtt min/avg/max/jitter = %s/%s/%s/%s\n",
                words_milliseconds(traf_number(job, "rttMin"), WORDS),
                words_milliseconds(traf_number(job, "rttMean"), WORDS),
                words_milliseconds(traf_number(job, "rttMax"), WORDS),
                words_delay(traf_number(job, "jitter"), WORDS));
}

static bool ping_to_its_end(struct ping *ping)
{
    struct task *task = ping->task;
    const struct hemp_item *latest;
    bool interrupted = false;
    const struct hemp_item *job =
        follow(ping, &interrupted) ? job_read(task, ping->id, &latest) : NULL;
    if (!job)
        return false;
    show_news(ping, job);
    if (task->call->json)
        render_json(&task->json, NULL, job);
    else if (traf_number(job, "sent") || traf_number(job, "unsent"))
        print_summary(ping, job);
    return job_judge(task, job, latest, interrupted);
}

static bool run_ping(struct task *task)
{
    struct ping ping = {task, .size = DEFAULT_SIZE, .interval = SECOND};
    return create(&ping) && job_end_after(task, ping.id, ping_to_its_end(&ping));
}

const struct command ping_commands[] = {
    {"ping", "HOST", 1, 2, run_ping, "Have the agent ping a host",
     "It goes on until Ctrl-C, or for --count packets. The exit status is 1 if no\n"
     "reply came. A TIME with no unit is seconds.\n"
     "\n"
     "  hempctl ping -c 5 192.0.2.7\n"
     "  hempctl -H zurich -H london ping -i 0.2 example.net\n",
     options, COMMAND_INTERRUPTIBLE},
    {0},
};
