/* libhemp: manage hempd agents over HEMP (RFC 1022). Build with `pkg-config --cflags --libs hemp`.
 *
 *     struct hemp_error error;
 *     struct hemp_client *client = hemp_client_new(HEMP_LOCAL, NULL, NULL, &error);
 *     const struct hemp_item *reply = hemp_client_query(client, "system{name} GET", &error);
 *     puts(reply ? hemp_item_text(reply, "system.name") : error.text);
 *     hemp_client_free(client);
 *
 * Calls block, and a signal does not cut them short. A client or monitor belongs to one thread at
 * a time; a secret may be shared. The library prints nothing, and ends the process only when
 * memory runs out. Each function that frees takes NULL. */
#ifndef HEMP_H
#define HEMP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Failures ---- */

/* Numbered as the exit status of hempctl. */
enum hemp_failure {
    HEMP_REFUSED = 1,     /* the agent said no, or an event was rejected */
    HEMP_INVALID = 2,     /* a wrong query, address or file; nothing was changed */
    HEMP_UNREACHABLE = 3, /* no sound reply came; a change may or may not have been made */
};

/* A call that fails returns NULL or false, and fills this in. */
struct hemp_error {
    enum hemp_failure failure;
    int code;       /* the agent's error code, such as 107, or 0 */
    size_t column;  /* of a mistake in a query, in octets from 1, or 0 */
    char text[512]; /* the cause in words, safe for a terminal */
};

/* ---- Secrets ---- */

struct hemp_secret;

/* Reads a file that holds a password. It is sent in the clear. */
struct hemp_secret *hemp_secret_read_password(const char *path, struct hemp_error *error);

/* Reads a file of keys, one a line, as `hempctl keygen` prints them. A client seals its requests
 * with the first, and a monitor accepts all. */
struct hemp_secret *hemp_secret_read_keys(const char *path, struct hemp_error *error);

/* Wipes and frees it, after every client and monitor that uses it. */
void hemp_secret_free(struct hemp_secret *secret);

/* ---- Items: the objects of a reply or an event ---- */

struct hemp_item;

enum hemp_kind {
    HEMP_DICTIONARY, /* holds items of any kind but rows */
    HEMP_TABLE,      /* holds rows */
    HEMP_ROW,        /* holds leaves */
    HEMP_ATTRIBUTES, /* named as the object it describes; holds leaves such as "description" */
    /* Leaves. */
    HEMP_NUMBER,
    HEMP_LABEL, /* a number with a name, such as started(2) */
    HEMP_TEXT,
    HEMP_OCTETS, /* an NSAP, a MAC address, an object identifier or plain octets */
};

enum hemp_kind hemp_item_kind(const struct hemp_item *item);
const char *hemp_item_name(const struct hemp_item *item);

/* Such as "microseconds", or NULL. */
const char *hemp_item_units(const struct hemp_item *item);

/* The functions from here to hemp_item_octets take a NULL item as one that is not there. */

/* The first item inside this one, and the one after this one; or NULL. */
const struct hemp_item *hemp_item_first(const struct hemp_item *item);
const struct hemp_item *hemp_item_next(const struct hemp_item *item);

/* The first item at a path of names below this one, such as "traf.jobs.job.id", or NULL. A NULL
 * path is the item itself. */
const struct hemp_item *hemp_item_find(const struct hemp_item *item, const char *path);

/* These read the leaf at a path. They give false or NULL where it is absent or has no value. */
bool hemp_item_number(const struct hemp_item *item, const char *path, int64_t *number);
/* Any leaf as hempctl prints it, safe for a terminal. */
const char *hemp_item_text(const struct hemp_item *item, const char *path);
/* Its octets as they were sent, with a NUL after them. */
const uint8_t *hemp_item_octets(const struct hemp_item *item, const char *path, size_t *length);

/* ---- Clients ---- */

struct hemp_client;

enum hemp_transport {
    HEMP_LOCAL, /* the address is the control socket; NULL for $HEMPD_SOCKET, else the usual one */
    HEMP_TCP,   /* the address is HOST[:PORT] */
    HEMP_UDP,   /* the same; a request is sent again until it is answered, and runs only once */
};

/* `secret` may be NULL. The client connects at its first query, and again whenever it must. */
struct hemp_client *hemp_client_new(enum hemp_transport transport, const char *address,
                                    const struct hemp_secret *secret, struct hemp_error *error);
void hemp_client_free(struct hemp_client *client);

/* How long the agent may stay silent. The default is 5,000. Over UDP a longer one also spaces
 * out the repeats, until a round trip has been measured. */
void hemp_client_set_timeout(struct hemp_client *client, unsigned milliseconds);

/* Runs a query in the postfix notation, such as
 *
 *     traf BEGIN jobs BEGIN job{state(started)} job{id host lost} GET-MATCH END END
 *
 * The reply is a dictionary that stands for the root. It lasts until the client's next call. */
const struct hemp_item *hemp_client_query(struct hemp_client *client, const char *query,
                                          struct hemp_error *error);

enum hemp_step {
    HEMP_ENTER, /* a dictionary or table begins; it shows no items inside */
    HEMP_WHOLE, /* a row or attributes, with all inside; or a leaf outside those */
    HEMP_LEAVE, /* the dictionary or table ends */
};

/* The item lasts only for the call, which must not use the client. False stops the reading. */
typedef bool hemp_visit_fn(enum hemp_step step, const struct hemp_item *item, void *context);

/* Runs a query, and hands over the reply as it arrives. It can fail after some of it was seen.
 * Being stopped is no failure. */
bool hemp_client_stream(struct hemp_client *client, const char *query, hemp_visit_fn *visit,
                        void *context, struct hemp_error *error);

/* Any text as one value of a query, in double quotes. The caller frees it. */
char *hemp_quote(const char *text);

/* ---- Events ---- */

struct hemp_monitor;

#define HEMP_EVENT_REBOOT 0
#define HEMP_EVENT_HEARTBEAT 16 /* no event: it has the id and time of the last, to show a gap */

/* Later releases may add members at the end. */
struct hemp_event {
    const char *sender; /* ADDR:PORT */
    const char *key;    /* the name of the key that sealed it, or NULL */
    int64_t id;
    /* A gap just before this event: its length, or 0, and its start. A monitor goes by the
     * sender's ids, and a log by serials. */
    int64_t missed, first_missed;
    int code;
    const char *name; /* such as "jobDone" */
    int64_t time_ms;  /* since 1970, by the agent's clock */
    const char *text; /* safe for a terminal */
    const struct hemp_item *objects;

    /* An agent of an older release leaves these NULL or 0. */
    const char *agent;     /* its host's name, safe for a terminal */
    int64_t start_time_ms; /* when it had started */
    int64_t serial;        /* the event's place in its log */
    /* From a monitor: the agent has restarted, and its reboot event was missed. From a log: the
     * agent has begun a new one, and whatever was unread in the old is lost. */
    bool restarted;
};

/* Listens on a UDP ADDR[:PORT], unicast or multicast; NULL stands for port 151 of every address.
 * With keys, it rejects each event that is unsealed, forged, replayed or stale. */
struct hemp_monitor *hemp_monitor_new(const char *address, const struct hemp_secret *keys,
                                      struct hemp_error *error);
void hemp_monitor_free(struct hemp_monitor *monitor);

/* A descriptor that is readable when hemp_monitor_next will not wait. */
int hemp_monitor_fd(const struct hemp_monitor *monitor);

/* Waits for a datagram. The event lasts until the next call. One that is rejected fails with
 * HEMP_REFUSED, and the monitor goes on working. */
const struct hemp_event *hemp_monitor_next(struct hemp_monitor *monitor, struct hemp_error *error);

/* ---- Kept events ----
 *
 *     struct hemp_log *log = hemp_log_new(client, hemp_cursor_open("seen", &error), 0);
 *     for (const struct hemp_event *event; (event = hemp_log_next(log, 0, &error));)
 *         if (handle(event))
 *             hemp_log_acknowledge(log, &error); */

struct hemp_cursor;
struct hemp_log;

/* Opens or creates a file that remembers, for each agent, which events have been acknowledged. One
 * program at a time may use it; its logs may share it from any thread. Free it after them. */
struct hemp_cursor *hemp_cursor_open(const char *path, struct hemp_error *error);
void hemp_cursor_free(struct hemp_cursor *cursor);

/* Reads the events that a client's agent has kept, from where the cursor has got to. Where it does
 * not know the agent, or is NULL, from after the serial `since`. Free it before the client. */
struct hemp_log *hemp_log_new(struct hemp_client *client, struct hemp_cursor *cursor,
                              uint32_t since);
void hemp_log_free(struct hemp_log *log);

#define HEMP_LOG_POLL_MS 400

/* The next event, which lasts until the next call. While there is none, or the agent fails, it asks
 * again each HEMP_LOG_POLL_MS for up to `wait_ms`. It then returns NULL with the last failure,
 * which is 0 if there is merely no new event. The log goes on working after any failure. */
const struct hemp_event *hemp_log_next(struct hemp_log *log, unsigned wait_ms,
                                       struct hemp_error *error);

/* Records in the cursor that all events so far have been dealt with. That survives a kill. */
bool hemp_log_acknowledge(struct hemp_log *log, struct hemp_error *error);

#ifdef __cplusplus
}
#endif

#endif
