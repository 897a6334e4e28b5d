/* IEN 172's states, commands, transition tables and error texts. The numbers of states and
 * commands are those of the tree. */
#ifndef TRAF_JOB_IEN172_STATES_H
#define TRAF_JOB_IEN172_STATES_H

#include "base/error.h"
#include "traf/engine/fault.h"
#include "traf/engine/tcp_state.h"

enum session_state {
    SESSION_DEFINED = 1,
    SESSION_STARTED,
    SESSION_ABORTED,
    SESSION_ACTIVE,
    SESSION_ENDED,
};

enum job_state {
    JOB_DEFINED = 1,
    JOB_STARTED,
    JOB_ABORTED,
    JOB_DONE,
    JOB_ENDED,
};

enum traf_command {
    TRAF_NO_COMMAND,
    TRAF_START,
    TRAF_ABORT,
    TRAF_END,
    TRAF_RESET, /* of a job alone; it changes no state */
};

/* Section 4.4. The tables leave no place for s4, and s1 is a greeting. */
enum traf_code {
    TRAF_OK,
    TRAF_S3,
    TRAF_S9,
    TRAF_S12,
    TRAF_S13,
    TRAF_S14,
    TRAF_S15,
    TRAF_S16,
    TRAF_J1,
    TRAF_J2,
    TRAF_J3,
    TRAF_J4,
    TRAF_J5,
    TRAF_J6,
    TRAF_J9,
    TRAF_J15,
    TRAF_J16,
    TRAF_J19,
    TRAF_LIMITED,
};

/* The job state word of section 4.3.2. */
enum job_bit {
    JOB_BIT_DEFINED = 1 << 0,
    JOB_BIT_STARTED = 1 << 1,
    JOB_BIT_ABORTED = 1 << 3,
    JOB_BIT_DONE = 1 << 5,
    JOB_BIT_ECHO_DELAY = 1 << 10,
    JOB_BIT_ACTIVE = 1 << 11,
    JOB_BIT_ERROR_SENT = 1 << 13,
    JOB_BIT_RESTART = 1 << 14,
};

/* The session state word of section 4.3.3. */
enum session_bit {
    SESSION_BIT_DEFINED = 1 << 0,
    SESSION_BIT_IDLE = 1 << 1,
    SESSION_BIT_ACTIVE = 1 << 2,
    SESSION_BIT_ABORTED = 1 << 4,
};

#define SESSION_VECTOR_SIZE 4
#define JOB_VECTOR_SIZE 48

/* One cell of a table: the next state, or an error and no transition. */
struct transition {
    int state;
    enum traf_code error;
};

/* `command` is start, abort or end. */
struct transition session_transition(enum session_state state, enum traf_command command);
struct transition job_transition(enum job_state state, enum traf_command command);

/* The memo's code and text, such as "j9 Job already started". */
const char *traf_code_text(enum traf_code code);

/* The same without the code: "Job already started". */
const char *traf_code_words(enum traf_code code);

/* Writes the code's text, a colon and the particulars. Returns the code. */
enum traf_code traf_code_explain(struct error *error, enum traf_code code, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* The code for what stopped or disturbed a run. */
enum traf_code traf_code_of_fault(enum run_fault fault);

#endif
