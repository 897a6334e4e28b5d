#include "osi/probe/names.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "osi/probe/dns.h"
#include "osi/title.h"

struct osi_lookup {
    struct event *delivery; /* for an answer that needed no DNS */
    struct resolver *resolver;
    struct lookup *query;
    struct nsap asked; /* the address whose PTR record is wanted now */
    osi_lookup_fn *done;
    void *context;
    struct osi_lookup_result result;
};

void osi_lookup_cancel(struct osi_lookup *lookup)
{
    if (!lookup)
        return;
    if (lookup->delivery)
        event_free(lookup->delivery);
    lookup_cancel(lookup->query);
    free(lookup);
}

static void finish(struct osi_lookup *lookup)
{
    lookup->query = NULL;
    lookup->done(&lookup->result, lookup->context);
    osi_lookup_cancel(lookup);
}

static void on_delivery(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    finish(context);
}

static void deliver_soon(const struct osi_names *names, struct osi_lookup *lookup, bool found)
{
    lookup->result.found = found;
    lookup->delivery = event_new(names->loop, -1, 0, on_delivery, lookup);
    event_active(lookup->delivery, 0, 0);
}

static struct osi_lookup *begin(osi_lookup_fn *done, void *context)
{
    struct osi_lookup *lookup = alloc_zero(1, sizeof *lookup);
    lookup->done = done;
    lookup->context = context;
    return lookup;
}

static void explain_unknown_name(struct osi_lookup_result *result, const char *failure)
{
    struct error as_nsap;
    bool misspelt = isdigit((unsigned char)result->name[0]) &&
                    !nsap_parse(result->name, &result->address, &as_nsap);
    error_write(&result->error, "\"%s\" is in neither the OSI hosts file nor DNS (%s)%s%s",
                result->name, failure, misspelt ? "; as an NSAP, " : "",
                misspelt ? as_nsap.text : "");
}

static void on_address(const struct lookup_result *answer, void *context)
{
    struct osi_lookup *lookup = context;
    struct osi_lookup_result *result = &lookup->result;
    result->found = !answer->failure &&
                    osi_dns_read_address(answer->message, answer->message_length, &result->address);
    if (!result->found)
        explain_unknown_name(result, answer->failure ? answer->failure : "no NSAP record");
    finish(lookup);
}

struct osi_lookup *osi_find_address(const struct osi_names *names, const char *text,
                                    osi_lookup_fn *done, void *context)
{
    struct osi_lookup *lookup = begin(done, context);
    struct osi_lookup_result *result = &lookup->result;
    text_copy(result->name, sizeof result->name, text);
    enum osi_text kind = osi_read_address(names->hosts, text, &result->address, &result->error);
    if (kind == OSI_TEXT_NAME)
        lookup->query = resolver_query(names->resolver, text, OSI_DNS_NSAP, on_address, lookup);
    else
        deliver_soon(names, lookup, kind == OSI_TEXT_KNOWN);
    return lookup;
}

static lookup_fn on_name;

static void ask_for_name(struct osi_lookup *lookup, struct nsap address)
{
    char reverse[OSI_NAME_SIZE];
    lookup->asked = address;
    lookup->query = resolver_query(lookup->resolver, osi_dns_reverse_name(&address, reverse),
                                   OSI_DNS_PTR, on_name, lookup);
}

static void on_name(const struct lookup_result *answer, void *context)
{
    struct osi_lookup *lookup = context;
    struct osi_lookup_result *result = &lookup->result;
    char text[NSAP_TEXT_SIZE];
    result->found = !answer->failure &&
                    osi_dns_read_name(answer->message, answer->message_length, result->name);
    /* A zone lists a system once, under its title. */
    struct nsap title = title_of(&lookup->asked);
    if (!result->found && title.length >= OSI_TITLE_MIN && !nsap_equal(&title, &lookup->asked)) {
        ask_for_name(lookup, title);
        return;
    }
    if (!result->found)
        error_write(&result->error, "%s has no name in the OSI hosts file or DNS (%s)",
                    nsap_format(&result->address, text),
                    answer->failure ? answer->failure : "no PTR record");
    finish(lookup);
}

struct osi_lookup *osi_find_name(const struct osi_names *names, const struct nsap *address,
                                 osi_lookup_fn *done, void *context)
{
    struct osi_lookup *lookup = begin(done, context);
    lookup->result.address = *address;
    const char *listed = osi_hosts_name(names->hosts, address);
    if (listed) {
        text_copy(lookup->result.name, sizeof lookup->result.name, listed);
        deliver_soon(names, lookup, true);
    } else {
        lookup->resolver = names->resolver;
        ask_for_name(lookup, *address);
    }
    return lookup;
}
