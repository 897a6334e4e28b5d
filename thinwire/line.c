#include "thinwire/line.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/random.h"
#include "base/text.h"
#include "thinwire/serial.h"
#include "thinwire/service.h"

#define REOPEN_INTERVAL SECOND
#define COMPLAINTS_AT_ONCE 20 /* then one a second */

struct tw_line {
    struct tw_host host;
    struct tw_line_owner owner;
    struct tw_service *service;
    struct tw_link *link;
    struct tw_serial serial;
    struct event *readable; /* NULL while there is no device */
    struct error device_problem;
    int64_t reopen_at;
    bool told_up;
    struct error told_problem;
};

static tw_service_fn *const services[] = {
    [TW_IP1] = tw_tunnel_open,
    [TW_IP2] = tw_tunnel_open,
    [TW_GATEWAY] = tw_gateway_open,
    [TW_CLIENT] = tw_client_open,
};

void tw_line_status(const struct tw_line *line, struct tw_status *status)
{
    *status = line->host.status;
    if (!line->readable) {
        status->state = TW_NO_DEVICE;
        status->problem = line->device_problem;
    }
}

const struct tw_settings *tw_line_settings(const struct tw_line *line)
{
    return &line->host.settings;
}

static void report(struct tw_line *line)
{
    const char *device = line->host.device;
    const struct error *problem =
        line->readable ? &line->host.status.problem : &line->device_problem;
    bool up = line->readable && line->host.status.state == TW_UP;
    if (up != line->told_up) {
        struct error news;
        error_write(&news, "%s: link %s%s", device, up ? "up" : "down: ", up ? "" : problem->text);
        line->owner.changed(line->owner.context, news.text);
    } else if (up || strcmp(problem->text, line->told_problem.text) == 0) {
        return;
    } else if (*problem->text) {
        tw_complain(&line->host, "%s", problem->text);
    }
    line->told_up = up;
    line->told_problem = *problem;
}

static void close_device(struct tw_line *line)
{
    if (line->readable)
        event_free(line->readable);
    line->readable = NULL;
    line->reopen_at = clock_now() + REOPEN_INTERVAL;
    tw_serial_close(&line->serial);
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct tw_line *line = context;
    uint8_t octets[1024];
    ssize_t length = read(fd, octets, sizeof octets);
    if (length > 0) {
        tw_link_input(line->link, octets, (size_t)length, clock_now());
    } else if (length == 0 || errno != EAGAIN) {
        error_write(&line->device_problem, "the device has gone; waiting for it to return");
        line->host.status.problem = line->device_problem;
        close_device(line);
    }
    event_active(line->host.pump, 0, 0);
}

static enum status open_device(struct tw_line *line)
{
    struct tw_host *host = &line->host;
    enum status status = tw_serial_open(&line->serial, host->device, host->settings.link.baud,
                                        &line->device_problem);
    line->reopen_at = status == STATUS_OK ? CLOCK_NEVER : clock_now() + REOPEN_INTERVAL;
    if (status == STATUS_OK) {
        line->readable =
            event_new(host->loop, line->serial.fd, EV_READ | EV_PERSIST, on_readable, line);
        event_add(line->readable, NULL);
    }
    return status;
}

/* What the device will not take is lost, as it might be on the line, and the link sends it again.
 * The link's timers run without a device too, but nothing then counts as sent. */
static void transmit(struct tw_line *line)
{
    uint8_t octets[TW_OUTPUT_MAX];
    struct tw_link_counters *counters = &line->host.status.link;
    struct tw_link_counters before = *counters;
    size_t length = tw_link_output(line->link, octets, clock_now());
    if (length && (!line->readable || write(line->serial.fd, octets, length) < 0)) {
        counters->octets_sent = before.octets_sent;
        counters->frames_sent = before.frames_sent;
        counters->frames_resent = before.frames_resent;
    }
}

static void on_pump(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct tw_line *line = context;
    if (clock_now() >= line->reopen_at)
        open_device(line);
    transmit(line);
    report(line);
    int64_t deadline = tw_link_deadline(line->link);
    loop_timer_at(line->host.pump, deadline < line->reopen_at ? deadline : line->reopen_at);
}

enum status tw_line_open(const struct tw_line_owner *owner, const struct tw_settings *settings,
                         const char *device, struct tw_line **opened, struct error *error)
{
    struct tw_line *line = alloc_zero(1, sizeof *line);
    struct tw_host *host = &line->host;
    line->owner = *owner;
    host->loop = owner->loop;
    host->resolver = owner->resolver;
    host->settings = *settings;
    host->connections = owner->connections;
    host->pump = evtimer_new(owner->loop, on_pump, line);
    host->complaints = (struct throttle){.interval = SECOND, .burst = COMPLAINTS_AT_ONCE};
    text_copy(host->device, sizeof host->device, device);

    enum status status = open_device(line);
    *error = line->device_problem;
    if (status == STATUS_OK || owner->waits_for_device) {
        line->service = services[settings->link.role](host, error);
        status = line->service ? STATUS_OK : STATUS_REFUSED;
    }
    if (status != STATUS_OK) {
        error_write_prefix(error, "%s", device);
        tw_line_close(line);
        return status;
    }
    line->link = tw_link_create(&settings->link, line->service->user, &host->status, random_seed());
    event_active(host->pump, 0, 0);
    *opened = line;
    return STATUS_OK;
}

void tw_line_close(struct tw_line *line)
{
    if (!line)
        return;
    if (line->told_up) {
        tw_link_restart(line->link, "this end is stopping");
        transmit(line);
    }
    if (line->service)
        line->service->close(line->service);
    tw_link_destroy(line->link);
    close_device(line);
    event_free(line->host.pump);
    free(line);
}
