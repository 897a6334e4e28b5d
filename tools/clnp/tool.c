#include "tools/clnp/tool.h"

#include <signal.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "tools/clnp/naming.h"

#define LINGER_MIN (20 * MILLISECOND)

bool tool_fail(struct tool *tool, enum status status, const char *text)
{
    if (!tool->failure) {
        log_error("%s", text);
        tool->failure = status;
    }
    return false;
}

void tool_sleep(struct tool *tool, int64_t deadline)
{
    loop_timer_at(tool->alarm, deadline);
    event_base_loop(tool->loop, EVLOOP_ONCE);
}

bool tool_send(struct tool *tool)
{
    struct shot *shot = alloc_zero(1, sizeof *shot);
    shot->result.state = ECHO_WAITING;
    if (!tool->vantage->send(tool, shot)) {
        free(shot);
        return false;
    }
    shot->sequence = ++tool->sent;
    tool->past[shot->sequence % ECHO_REMEMBERED_MAX] =
        (struct past_shot){(uint32_t)shot->id, shot->sequence, tool->request.lifetime};
    tool->in_flight++;
    TAILQ_INSERT_TAIL(&tool->shots, shot, link);
    return true;
}

static bool take_finished(struct tool *tool, struct shot *out)
{
    struct shot *shot;
    TAILQ_FOREACH (shot, &tool->shots, link) {
        if (shot->result.state != ECHO_WAITING) {
            TAILQ_REMOVE(&tool->shots, shot, link);
            tool->in_flight--;
            tool->last_rtt = shot->result.rtt_us * MICROSECOND;
            *out = *shot;
            free(shot);
            return true;
        }
    }
    return false;
}

bool tool_collect(struct tool *tool, int64_t deadline, struct shot *shot)
{
    int64_t extras = tool->late + tool->duplicates;
    /* It looks once even when it is late, so that a sender that lags still sees its answers. */
    for (bool looked = false; !take_finished(tool, shot); looked = true)
        if (tool->interrupted || tool->failure || (looked && clock_now() >= deadline) ||
            tool->late + tool->duplicates > extras || !tool->vantage->wait(tool, deadline))
            return false;
    return true;
}

void tool_linger(struct tool *tool)
{
    int64_t end = clock_now() + LINGER_MIN + min_of(tool->last_rtt, SECOND);
    tool->lingering = true;
    while (!tool->interrupted && !tool->failure && tool->vantage->wait(tool, end) &&
           clock_now() < end)
        continue;
}

void tool_note_extra(const struct echo_extra *extra, void *context)
{
    struct tool *tool = context;
    for (size_t i = 0; i < COUNT_OF(tool->past); i++) {
        if (!tool->past[i].sequence || tool->past[i].id != extra->tag)
            continue;
        ++*(extra->kind == ECHO_LATE ? &tool->late : &tool->duplicates);
        if (tool->extra_count < EXTRAS_MAX)
            tool->extras[tool->extra_count++] = (struct extra){tool->past[i], *extra};
        return;
    }
}

static void on_alarm(evutil_socket_t fd UNUSED, short what UNUSED, void *context UNUSED)
{
}

static void on_signal(evutil_socket_t number UNUSED, short what UNUSED, void *context)
{
    ((struct tool *)context)->interrupted = true;
}

static bool aim(struct tool *tool)
{
    const struct options *options = &tool->options;
    struct echo_request *request = &tool->request;
    *request = (struct echo_request){
        .lifetime = (uint8_t)options->lifetime,
        .size = (uint16_t)options->size,
        .segmentable = !options->whole,
        .timeout_ms = (uint32_t)options->timeout_ms,
        .via_count = options->via_count,
    };
    for (size_t i = 0; i < options->via_count; i++)
        if (!naming_address(tool, options->via[i], &request->via[i]))
            return false;
    return naming_address(tool, options->target, &request->destination);
}

static bool open_and_run(struct tool *tool, bool (*run)(struct tool *tool))
{
    /* An agent is asked for names, while a stack of our own looks for a way to the target. */
    bool ready = tool->options.interface ? aim(tool) && tool->vantage->open(tool)
                                         : tool->vantage->open(tool) && aim(tool);
    if (ready)
        tool->target_name = naming_name(tool, &tool->request.destination);
    bool alive = ready && !tool->failure && run(tool);
    tool->vantage->close(tool);
    for (struct shot *next, *shot = TAILQ_FIRST(&tool->shots); shot; shot = next) {
        next = TAILQ_NEXT(shot, link);
        free(shot);
    }
    return alive;
}

static bool run_on_loop(struct tool *tool, bool (*run)(struct tool *tool))
{
    struct event *signals[] = {evsignal_new(tool->loop, SIGINT, on_signal, tool),
                               evsignal_new(tool->loop, SIGTERM, on_signal, tool)};
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        evsignal_add(signals[i], NULL);
    tool->alarm = evtimer_new(tool->loop, on_alarm, NULL);
    tool->vantage = tool->options.interface ? &own_vantage : &agent_vantage;
    TAILQ_INIT(&tool->shots);

    bool alive = naming_open(tool) && open_and_run(tool, run);

    naming_close(tool);
    event_free(tool->alarm);
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        event_free(signals[i]);
    return alive;
}

enum status tool_main(const struct program *program, bool (*run)(struct tool *tool), int argc,
                      char **argv)
{
    log_open(program->name);
    setvbuf(stdout, NULL, _IOLBF, 0);
    static struct tool tool;
    tool.json.out = stdout;
    struct error error;
    enum status status;
    if (options_read(program, argc, argv, &tool.options, &status)) {
        tool.loop = loop_create(&error);
        bool alive =
            tool.loop ? run_on_loop(&tool, run) : tool_fail(&tool, STATUS_USAGE, error.text);
        if (fflush(stdout) != 0 || ferror(stdout))
            tool_fail(&tool, STATUS_USAGE, "the output could not be written");
        status = alive ? STATUS_OK : STATUS_REFUSED;
    }
    if (tool.loop)
        event_base_free(tool.loop);
    agent_options_release(&tool.options.agent);
    return tool.failure ? tool.failure : status;
}
