#include "traf/ien172/user.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

void user_start(struct user *user, int64_t now)
{
    user->keepalive = keepalive_start(now);
    user->session.word = SESSION_BIT_DEFINED;
}

static void forget_job(struct user *user, uint8_t number)
{
    free(user->jobs[number]);
    user->jobs[number] = NULL;
}

static void forget_jobs(struct user *user)
{
    for (size_t number = 0; number < IEN172_JOB_NUMBERS; number++)
        forget_job(user, number);
}

void user_stop_waiting(struct user *user)
{
    memset(user->awaited, 0, sizeof user->awaited);
    user->awaited_count = 0;
}

void user_clear(struct user *user)
{
    forget_jobs(user);
    user_stop_waiting(user);
}

static void send_message(struct user *user, const struct ien172_message *message)
{
    uint8_t octets[IEN172_WRITTEN_MAX];
    user->send(user->context, octets, ien172_write(IEN172_TO_SERVER, message, octets));
}

/* Notes that a reply is, or is no longer, awaited. Returns whether it was. */
static bool await(struct user *user, uint8_t opcode, uint8_t job, bool awaited)
{
    uint64_t *bits = &user->awaited[ien172_names_job(IEN172_TO_SERVER, opcode) ? job : 0];
    uint64_t bit = UINT64_C(1) << opcode;
    bool was = *bits & bit;
    *bits = awaited ? *bits | bit : *bits & ~bit;
    user->awaited_count += awaited - was;
    return was;
}

void user_ask(struct user *user, const struct ien172_message *request)
{
    if (request->opcode == IEN172_ECHO_REQUEST)
        await(user, IEN172_ECHO_RESPONSE, 0, true);
    else if (request->opcode != IEN172_RESET_JOB)
        await(user, request->opcode, request->job, true);
    send_message(user, request);
}

void user_assign(struct user *user, const char *name, const struct ien172_block *block)
{
    text_copy(user->assigning_name, sizeof user->assigning_name, name);
    user_ask(user, &(struct ien172_message){
                       .opcode = IEN172_ASSIGN_JOB,
                       .block = *block,
                       .user_job = ++user->assigning,
                   });
}

static void add_job(struct user *user, const struct ien172_message *message)
{
    struct user_job *job = alloc_zero(1, sizeof *job);
    job->state.word = JOB_BIT_DEFINED;
    if (user->assigning && message->user_job == user->assigning)
        memcpy(job->name, user->assigning_name, sizeof job->name);
    else
        snprintf(job->name, sizeof job->name, "%u", message->job);
    forget_job(user, message->job);
    user->jobs[message->job] = job;
}

static void follow_job(struct user *user, struct user_job *job,
                       const struct ien172_message *message)
{
    uint16_t kept = JOB_BIT_DEFINED | (job->state.word & JOB_BIT_ERROR_SENT);
    if (message->opcode == IEN172_ERROR) {
        job->state.word |= JOB_BIT_ERROR_SENT;
        memcpy(job->error, message->text, sizeof job->error);
    } else if (message->flags & IEN172_ERROR_BIT) {
        if (strcmp(message->text, traf_code_words(TRAF_S13)) == 0)
            forget_job(user, message->job);
    } else if (message->opcode == IEN172_JOB_STATE) {
        job->state = ien172_state_of(message);
    } else if (message->opcode == IEN172_START_JOB) {
        job->state.word = JOB_BIT_DEFINED | JOB_BIT_STARTED;
        job->error[0] = '\0';
    } else if (message->opcode == IEN172_ABORT_JOB) {
        job->state.word = kept | JOB_BIT_ABORTED;
    } else if (message->opcode == IEN172_JOB_COMPLETE) {
        job->state.word = kept | JOB_BIT_DONE;
    } else if (message->opcode == IEN172_END_JOB) {
        forget_job(user, message->job);
    }
}

static bool is_active(const struct user *user)
{
    for (size_t number = 0; number < IEN172_JOB_NUMBERS; number++)
        if (user->jobs[number] && user_job_runs(user->jobs[number]))
            return true;
    return false;
}

static void follow_session(struct user *user, const struct ien172_message *message)
{
    if (message->opcode == IEN172_SET_TIME) {
        user->greeted = true;
    } else if (message->opcode == IEN172_SESSION_STATE) {
        user->session = ien172_state_of(message);
    } else if (message->opcode == IEN172_START_SESSION) {
        user->session.word = SESSION_BIT_DEFINED | SESSION_BIT_IDLE;
    } else if (message->opcode == IEN172_ABORT_SESSION) {
        user->session.word = SESSION_BIT_DEFINED | SESSION_BIT_ABORTED;
        if (is_active(user))
            forget_jobs(user);
    } else if (message->opcode == IEN172_END_SESSION) {
        user->ended = true;
        user_clear(user);
    }
}

static void take(struct user *user, const struct ien172_message *message)
{
    bool error = message->flags & IEN172_ERROR_BIT;
    bool assignment = message->opcode == IEN172_ASSIGN_JOB;
    if (message->opcode == IEN172_ECHO_REQUEST && !error)
        send_message(
            user, &(struct ien172_message){.opcode = IEN172_ECHO_RESPONSE, .echo = message->echo});
    if (assignment && !error)
        add_job(user, message);

    bool asked = await(user, message->opcode, message->job, false);
    bool names_job = ien172_names_job(IEN172_TO_USER, message->opcode) && !(assignment && error);
    struct user_job *job = names_job ? user->jobs[message->job] : NULL;
    if (message->opcode > IEN172_ECHO_RESPONSE || message->flags || asked)
        user->hear(user->context, message, job, asked);
    if (job)
        follow_job(user, job, message);
    else if (!error)
        follow_session(user, message);
}

size_t user_receive(struct user *user, const uint8_t *data, size_t size, int64_t now)
{
    struct ien172_message message;
    size_t length = ien172_read(IEN172_TO_USER, data, size, &message);
    if (length) {
        keepalive_hear(&user->keepalive, &message, now);
        take(user, &message);
    }
    return length;
}

int64_t user_tick(struct user *user, int64_t now)
{
    enum keepalive_step step = keepalive_step(&user->keepalive, now);
    if (step == KEEPALIVE_ASK)
        send_message(user, &(struct ien172_message){.opcode = IEN172_ECHO_REQUEST,
                                                    .echo = user->keepalive.octet});
    return step == KEEPALIVE_GIVE_UP ? CLOCK_NEVER : keepalive_deadline(&user->keepalive);
}
