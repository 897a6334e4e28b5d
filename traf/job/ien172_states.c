#include "traf/job/ien172_states.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* clang-format off */
#define TO(next) {.state = (next)}
#define ERROR(code) {.error = TRAF_##code}

static const struct transition session_table[3][4] = {
    /*           Defined              Started              Aborted              Active */
    /* Start */ {TO(SESSION_STARTED), ERROR(S3),           TO(SESSION_STARTED), ERROR(S3)},
    /* Abort */ {TO(SESSION_ABORTED), TO(SESSION_ABORTED), ERROR(S9),           TO(SESSION_ABORTED)},
    /* End   */ {TO(SESSION_ENDED),   TO(SESSION_ENDED),   TO(SESSION_ENDED),   TO(SESSION_ENDED)},
};

static const struct transition job_table[3][4] = {
    /*           Defined          Started          Aborted          Done */
    /* Start */ {TO(JOB_STARTED), ERROR(J9),       TO(JOB_STARTED), TO(JOB_STARTED)},
    /* Abort */ {TO(JOB_ABORTED), TO(JOB_ABORTED), ERROR(J16),      TO(JOB_ABORTED)},
    /* End   */ {TO(JOB_ENDED),   TO(JOB_ENDED),   TO(JOB_ENDED),   TO(JOB_ENDED)},
};
/* clang-format on */

static const char *const texts[] = {
    [TRAF_OK] = "",
    [TRAF_S3] = "s3 Session already started",
    [TRAF_S9] = "s9 Session already aborted",
    [TRAF_S12] = "s12 No new jobs currently available",
    [TRAF_S13] = "s13 Illegal job number",
    [TRAF_S14] = "s14 Server using a newer version of the TRAF protocol",
    [TRAF_S15] = "s15 Server using an older version of the TRAF protocol",
    [TRAF_S16] = "s16 Echo request timeout, connection closed",
    [TRAF_J1] = "j1 Connection error",
    [TRAF_J2] = "j2 Dead foreign host",
    [TRAF_J3] = "j3 TCP connection refused",
    [TRAF_J4] = "j4 Unexpected connection close",
    [TRAF_J5] = "j5 TCP/UDP buffer unavailable",
    [TRAF_J6] = "j6 TCP send error",
    [TRAF_J9] = "j9 Job already started",
    [TRAF_J15] = "j15 Job was aborted",
    [TRAF_J16] = "j16 Job already aborted",
    [TRAF_J19] = "j19 Job done",
    [TRAF_LIMITED] = "Limited server only",
};

struct transition session_transition(enum session_state state, enum traf_command command)
{
    return session_table[command - TRAF_START][state - SESSION_DEFINED];
}

struct transition job_transition(enum job_state state, enum traf_command command)
{
    return job_table[command - TRAF_START][state - JOB_DEFINED];
}

const char *traf_code_text(enum traf_code code)
{
    return texts[code];
}

const char *traf_code_words(enum traf_code code)
{
    return code == TRAF_OK || code == TRAF_LIMITED ? texts[code] : strchr(texts[code], ' ') + 1;
}

enum traf_code traf_code_explain(struct error *error, enum traf_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    error_write_prefix(error, "%s", texts[code]);
    return code;
}

enum traf_code traf_code_of_fault(enum run_fault fault)
{
    static const enum traf_code codes[] = {
        [FAULT_NONE] = TRAF_OK,    [FAULT_CONNECTION] = TRAF_J1, [FAULT_DEAD_HOST] = TRAF_J2,
        [FAULT_REFUSED] = TRAF_J3, [FAULT_CLOSED] = TRAF_J4,     [FAULT_SHORTAGE] = TRAF_J5,
        [FAULT_SEND] = TRAF_J6,
    };
    return codes[fault];
}
