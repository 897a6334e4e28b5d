/* Prints each event of the local agent once, across restarts of either side.
 *
 *     cc follow_log.c -o follow_log $(pkg-config --cflags --libs hemp)
 *     ./follow_log CURSOR-FILE */
#include <hemp.h>
#include <inttypes.h>
#include <stdio.h>

static int print(const struct hemp_event *event)
{
    if (event->missed || event->restarted)
        puts("some events are lost");
    printf("%" PRId64 " %s: %s\n", event->serial, event->name, event->text);
    return fflush(stdout);
}

int main(int argc, char **argv)
{
    struct hemp_error error = {HEMP_INVALID, 0, 0, "usage: follow_log CURSOR-FILE"};
    struct hemp_cursor *cursor = argc == 2 ? hemp_cursor_open(argv[1], &error) : NULL;
    struct hemp_client *client = cursor ? hemp_client_new(HEMP_LOCAL, NULL, NULL, &error) : NULL;
    struct hemp_log *log = client ? hemp_log_new(client, cursor, 0) : NULL;
    while (log) {
        const struct hemp_event *event = hemp_log_next(log, 60000, &error);
        if (!event && error.failure)
            fprintf(stderr, "still trying: %s\n", error.text);
        if (event && (print(event) != 0 || !hemp_log_acknowledge(log, &error)))
            break;
    }
    fprintf(stderr, "%s\n", error.text);
    hemp_log_free(log);
    hemp_client_free(client);
    hemp_cursor_free(cursor);
    return 1;
}
