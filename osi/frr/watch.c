#include "osi/frr/watch.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "osi/frr/circuits.h"
#include "osi/frr/vty.h"

#define POLL_INTERVAL SECOND
#define CIRCUITS_INTERVAL (3 * SECOND)

struct frr_watch {
    char *path;
    frr_paths_fn *take;
    void *context;
    struct event *timer;
    struct error complaint; /* the last that was logged */

    bool current;   /* the routes of `stamp` were handed over */
    bool announced; /* the log's last word is that routes are being taken */
    uint32_t stamp;

    struct vty *vty;
    struct frr_view *view; /* NULL between rounds of commands */
    enum frr_command command;

    /* The interfaces are read over a connection of their own, whose failure costs no routes. */
    struct vty *circuits_vty;
    struct circuits circuits;
    int64_t circuits_at;
    bool speaks_ipv6;
};

static void complain(struct frr_watch *watch, const struct error *complaint)
{
    if (complaint->text[0] && strcmp(complaint->text, watch->complaint.text) != 0)
        log_warning("osi frr: %s", complaint->text);
    watch->complaint = *complaint;
}

static void end_round(struct frr_watch *watch)
{
    frr_view_destroy(watch->view);
    watch->view = NULL;
    loop_timer_at(watch->timer, clock_now() + POLL_INTERVAL);
}

static void fail(struct frr_watch *watch, const char *cause)
{
    struct error complaint;
    error_write(&complaint, "no routes from isisd at %s: %s", watch->path, cause);
    complain(watch, &complaint);
    end_round(watch);
    if (watch->current)
        watch->take((struct frr_routes){0}, (struct area){0}, watch->context);
    watch->current = watch->announced = false;
}

static void ask(struct frr_watch *watch, enum frr_command command)
{
    watch->command = command;
    vty_ask(watch->vty, frr_command_text(command));
}

static void hand_over(struct frr_watch *watch)
{
    struct error problem;
    struct frr_routes routes = frr_view_routes(watch->view, &problem);
    bool working = routes.count > 0 || !problem.text[0];
    if (working && !watch->announced)
        log_info("osi frr: taking routes from isisd at %s", watch->path);
    watch->announced = working;
    complain(watch, &problem);
    watch->current = true;
    watch->stamp = frr_view_stamp(watch->view);
    watch->speaks_ipv6 = frr_view_speaks_ipv6(watch->view);
    watch->take(routes, frr_view_area(watch->view), watch->context);
}

static void on_line(char *line, void *context)
{
    struct frr_watch *watch = context;
    frr_view_read(watch->view, watch->command, line);
}

/* Paths that change between two commands of a round change the stamp too, so the next round puts
 * right what this one mixed. */
static void on_done(const char *failure, void *context)
{
    struct frr_watch *watch = context;
    if (failure) {
        fail(watch, failure);
    } else if (watch->current && watch->stamp != FRR_NO_STAMP &&
               watch->stamp == frr_view_stamp(watch->view)) {
        end_round(watch);
    } else if (watch->command + 1 < FRR_COMMAND_COUNT) {
        ask(watch, watch->command + 1);
    } else {
        hand_over(watch);
        end_round(watch);
    }
}

static void on_circuits_line(char *line, void *context)
{
    circuits_read(&((struct frr_watch *)context)->circuits, line);
}

static void on_circuits_done(const char *failure, void *context)
{
    struct frr_watch *watch = context;
    int64_t now = clock_now();
    if (failure)
        memset(&watch->circuits, 0, sizeof watch->circuits);
    else
        circuits_judge(&watch->circuits, watch->speaks_ipv6, now);
    watch->circuits_at = now + CIRCUITS_INTERVAL;
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct frr_watch *watch = context;
    if (watch->current && watch->circuits_at <= clock_now()) {
        watch->circuits_at = CLOCK_NEVER;
        vty_ask(watch->circuits_vty, CIRCUITS_COMMAND);
    }
    watch->view = frr_view_create();
    ask(watch, FRR_SUMMARY);
}

struct frr_watch *frr_watch_start(struct event_base *loop, const char *path, frr_paths_fn *take,
                                  void *context)
{
    struct frr_watch *watch = alloc_zero(1, sizeof *watch);
    watch->path = alloc_text(path);
    watch->take = take;
    watch->context = context;
    watch->vty = vty_create(loop, path, on_line, on_done, watch);
    watch->circuits_vty = vty_create(loop, path, on_circuits_line, on_circuits_done, watch);
    watch->timer = evtimer_new(loop, on_timer, watch);
    loop_timer_at(watch->timer, clock_now());
    return watch;
}

void frr_watch_stop(struct frr_watch *watch)
{
    vty_destroy(watch->vty);
    vty_destroy(watch->circuits_vty);
    frr_view_destroy(watch->view);
    event_free(watch->timer);
    free(watch->path);
    free(watch);
}
