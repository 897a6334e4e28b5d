/* The user's side of one session: what it has asked, and what it knows of the session and its
 * jobs. It takes octets and a time, and gives octets and a deadline. */
#ifndef TRAF_IEN172_USER_H
#define TRAF_IEN172_USER_H

#include "traf/ien172/keepalive.h"

#define USER_JOB_NAME_MAX 31

struct user_job {
    char name[USER_JOB_NAME_MAX + 1];
    struct ien172_state state;
    char error[IEN172_TEXT_MAX + 1]; /* the last, as it came */
};

/* Set the first group, leave the rest zero, and call user_start. */
struct user {
    ien172_send_fn *send;
    /* Gets each message but the routine echoes. `job` is the job that it names, or NULL, and
     * `asked` says that it answers a request. */
    void (*hear)(void *context, const struct ien172_message *message, const struct user_job *job,
                 bool asked);
    void *context;

    bool greeted;
    bool ended;
    struct ien172_state session;
    struct user_job *jobs[IEN172_JOB_NUMBERS]; /* by the server's number */
    size_t awaited_count;                      /* requests not yet answered */

    struct keepalive keepalive;
    uint64_t awaited[IEN172_JOB_NUMBERS]; /* by job, a bit for each opcode of a reply */
    uint16_t assigning;                   /* our number for the latest definition, */
    char assigning_name[USER_JOB_NAME_MAX + 1];
};

void user_start(struct user *user, int64_t now);

/* Frees what it holds, and forgets the jobs and requests. */
void user_clear(struct user *user);

/* Sends a request. A definition goes by user_assign, which names the job. */
void user_ask(struct user *user, const struct ien172_message *request);
void user_assign(struct user *user, const char *name, const struct ien172_block *block);

/* Waits no longer. A reply that comes after all is taken as news. */
void user_stop_waiting(struct user *user);

/* Takes the first message and returns its length, or 0 where it is not all there. */
size_t user_receive(struct user *user, const uint8_t *data, size_t size, int64_t now);

/* Does what is due, and returns when to call again, or CLOCK_NEVER where the server is given up. */
int64_t user_tick(struct user *user, int64_t now);

static inline bool user_job_runs(const struct user_job *job)
{
    return job->state.word & JOB_BIT_STARTED && !(job->state.word & JOB_BIT_ERROR_SENT);
}

#endif
