/* Drives base/resolver from standard input, for tests/test_resolver.py.
 *
 * A line is `any|ipv4|ipv6|txt|cancel NAME`. Each result is a line with the name, one of `found`,
 * `absent`, `shortage` and `failed`, and any addresses. */
#include <arpa/nameser.h>
#include <event2/buffer.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/resolver.h"

static struct event_base *loop;
static struct resolver *resolver;

static void on_result(const struct lookup_result *result, void *name)
{
    char text[ADDRESS_TEXT_SIZE];
    const char *failure = result->absent ? "absent" : result->shortage ? "shortage" : "failed";
    printf("%s %s", (char *)name, result->failure ? failure : "found");
    for (size_t i = 0; i < result->address_count; i++)
        printf(" %s", address_format_host(&result->addresses[i], text));
    if (result->message)
        printf(" %.4s", (char *)result->message + result->message_length - 4);
    putchar('\n');
    fflush(stdout);
    free(name);
}

static void obey(const char *line)
{
    char kind[8];
    char name[HOST_TEXT_SIZE];
    if (sscanf(line, "%7s %255s", kind, name) != 2)
        abort();
    int family = !strcmp(kind, "ipv4") ? AF_INET : !strcmp(kind, "ipv6") ? AF_INET6 : AF_UNSPEC;
    if (strcmp(kind, "cancel") == 0)
        lookup_cancel(resolver_find_host(resolver, name, family, on_result, NULL));
    else if (strcmp(kind, "txt") == 0)
        resolver_query(resolver, name, ns_t_txt, on_result, alloc_text(name));
    else
        resolver_find_host(resolver, name, family, on_result, alloc_text(name));
}

static void on_input(evutil_socket_t fd, short what UNUSED, void *input)
{
    if (evbuffer_read(input, fd, -1) <= 0)
        event_base_loopbreak(loop);
    for (char *line; (line = evbuffer_readln(input, NULL, EVBUFFER_EOL_LF)); free(line))
        obey(line);
}

int main(void)
{
    struct error error;
    loop = loop_create(&error);
    resolver = resolver_create(loop);
    struct evbuffer *input = evbuffer_new();
    struct event *readable = event_new(loop, STDIN_FILENO, EV_READ | EV_PERSIST, on_input, input);
    event_add(readable, NULL);
    event_base_dispatch(loop);
    event_free(readable);
    evbuffer_free(input);
    resolver_destroy(resolver);
    event_base_free(loop);
    return 0;
}
