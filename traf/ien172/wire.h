/* The messages of IEN 172 section 4, in both directions. Numbers are little-endian. */
#ifndef TRAF_IEN172_WIRE_H
#define TRAF_IEN172_WIRE_H

#include <netinet/in.h>

#include "base/clock.h"
#include "traf/job/ien172_states.h"
#include "traf/job/vector_figures.h"

#define IEN172_PORT 51
#define IEN172_VERSION 1
#define IEN172_TICK (100 * MILLISECOND) /* the unit of durations */
#define IEN172_JOB_NUMBERS 256
#define IEN172_COMMENT_SIZE 80
#define IEN172_TEXT_MAX 255
#define IEN172_WRITTEN_MAX 320 /* no message that we write is longer */

enum ien172_opcode {
    IEN172_ECHO_REQUEST = 0,
    IEN172_ECHO_RESPONSE = 1,
    IEN172_SET_TIME = 2,
    IEN172_JOB_STATE = 5,
    IEN172_SESSION_STATE = 6,
    IEN172_START_SESSION = 7,
    IEN172_ABORT_SESSION = 11,
    IEN172_END_SESSION = 12,
    IEN172_ASSIGN_JOB = 13,
    IEN172_START_JOB = 14,
    IEN172_ABORT_JOB = 18,
    IEN172_END_JOB = 19,
    IEN172_RESET_JOB = 20,
    IEN172_JOB_COMPLETE = 21,
    IEN172_ERROR = 22,
    IEN172_OPCODES = 64,
};

/* The high bits of a server's opcode. With the message bit a string follows the usual arguments.
 * With the error bit it takes the place of all but the job number. */
enum ien172_flag {
    IEN172_MESSAGE_BIT = 1 << 6,
    IEN172_ERROR_BIT = 1 << 7,
};

/* A TCP job without IEN172_OPTION_ECHO_DELAY times the opening of connections. */
enum ien172_option {
    IEN172_OPTION_ECHO_DELAY = 1 << 0,
    IEN172_OPTION_UDP = 1 << 1,
    IEN172_OPTION_SINK = 1 << 2,
};

enum ien172_direction {
    IEN172_TO_SERVER,
    IEN172_TO_USER,
};

/* The job definition block, but for the user's job number. */
struct ien172_block {
    uint16_t options;
    uint32_t ticks;
    struct in_addr destination;
    uint16_t window;
    uint16_t size_min, size_max;
    char comment[IEN172_COMMENT_SIZE + 1];
};

/* Each opcode uses only its own arguments. */
struct ien172_message {
    uint8_t opcode; /* without the flags */
    uint8_t flags;
    uint8_t echo;
    uint8_t job;
    uint16_t user_job;
    uint16_t version;
    uint32_t time;
    struct ien172_block block;
    uint8_t vector[JOB_VECTOR_SIZE]; /* of a job or a session */
    char text[IEN172_TEXT_MAX + 1];  /* as it came, and cut to fit; escape it to show it */
};

/* What a state vector says. A session's has only the two words. */
struct ien172_state {
    uint16_t word;
    uint16_t tcp;
    uint32_t ticks_left;
    bool has_figures;
    int64_t figures[IEN172_FIGURES];
};

/* Reads one message and returns its length, or 0 where more octets must come. Any octets are some
 * message, since an unknown opcode has no arguments. */
size_t ien172_read(enum ien172_direction direction, const uint8_t *data, size_t size,
                   struct ien172_message *message);

/* Returns the length. */
size_t ien172_write(enum ien172_direction direction, const struct ien172_message *message,
                    uint8_t out[IEN172_WRITTEN_MAX]);

/* Whether the opcode is followed by a server's job number in that direction. */
bool ien172_names_job(enum ien172_direction direction, uint8_t opcode);

/* The state in a server's message of opcode 5 or 6. */
struct ien172_state ien172_state_of(const struct ien172_message *message);

/* Takes one whole message for the other end. */
typedef void ien172_send_fn(void *context, const uint8_t *octets, size_t length);

#endif
