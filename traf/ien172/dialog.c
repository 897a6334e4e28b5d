#include "traf/ien172/dialog.h"

#include <arpa/inet.h>
#include <string.h>

#include "base/shared_text.h"
#include "base/text.h"
#include "traf/job/job.h"

#define GREETING "TRAF Limited Server.  Version 1 (9 March 1981)" /* s1 */
#define NO_JOB 0
#define CONNECT_PROTOCOL 4 /* its number in the tree */
#define TICK_MS (IEN172_TICK / MILLISECOND)

static void send_message(struct dialog *dialog, const struct ien172_message *message)
{
    uint8_t octets[IEN172_WRITTEN_MAX];
    dialog->send(dialog->context, octets, ien172_write(IEN172_TO_USER, message, octets));
}

static void say(struct dialog *dialog, uint8_t opcode, uint8_t job, uint8_t flags, const char *text)
{
    struct ien172_message message = {.opcode = opcode, .flags = flags, .job = job};
    text_escape_ascii(message.text, sizeof message.text, text);
    send_message(dialog, &message);
}

static void confirm(struct dialog *dialog, const struct ien172_message *request)
{
    say(dialog, request->opcode, request->job, 0, "");
}

static void refuse(struct dialog *dialog, const struct ien172_message *request, const char *text)
{
    say(dialog, request->opcode, request->job, request->flags | IEN172_ERROR_BIT, text);
}

/* The memo's codes, such as j9, are labels for its reader and do not go on the wire. */
static const char *without_code(const char *text)
{
    size_t digits = text[0] == 's' || text[0] == 'j' ? strspn(text + 1, "0123456789") : 0;
    return digits && text[1 + digits] == ' ' ? text + 2 + digits : text;
}

/* j2, j3 and j4 say it all. The others would leave the user guessing. */
static const char *failure_text(const struct job *job)
{
    bool exact =
        job->error_code == TRAF_J2 || job->error_code == TRAF_J3 || job->error_code == TRAF_J4;
    return exact ? traf_code_words(job->error_code) : without_code(job->last_error);
}

static void forget_job(struct dialog *dialog, uint8_t number)
{
    dialog->jobs[number] = NULL;
    dialog->host->jobs--;
}

static void on_job_news(void *context, struct job *job, enum job_news news)
{
    struct dialog *dialog = context;
    if (!job->user_data) /* a manager put it in this session */
        return;
    uint8_t number = (struct job **)job->user_data - dialog->jobs;
    switch (news) {
    case JOB_NEWS_STARTED:
        say(dialog, IEN172_START_JOB, number, IEN172_MESSAGE_BIT, "Job was started by a manager");
        break;
    case JOB_NEWS_ABORTED:
        say(dialog, IEN172_ABORT_JOB, number, IEN172_MESSAGE_BIT, traf_code_words(TRAF_J15));
        break;
    case JOB_NEWS_ENDED:
        forget_job(dialog, number);
        say(dialog, IEN172_END_JOB, number, IEN172_MESSAGE_BIT, "Job was ended by a manager");
        break;
    case JOB_NEWS_DONE:
        say(dialog, IEN172_JOB_COMPLETE, number, 0, "");
        break;
    case JOB_NEWS_FAILED:
        say(dialog, IEN172_ERROR, number, IEN172_ERROR_BIT, failure_text(job));
        break;
    }
}

static void hang_up(struct dialog *dialog)
{
    dialog->session = NULL;
    dialog->hang_up(dialog->context);
}

static void on_session_news(void *context, enum traf_command command)
{
    static const struct {
        uint8_t opcode;
        const char *text;
    } news[] = {
        [TRAF_START] = {IEN172_START_SESSION, "Session was started by a manager"},
        [TRAF_ABORT] = {IEN172_ABORT_SESSION, "Session was aborted by a manager"},
        [TRAF_END] = {IEN172_END_SESSION, "Session was ended by a manager"},
    };
    say(context, news[command].opcode, NO_JOB, IEN172_MESSAGE_BIT, news[command].text);
    if (command == TRAF_END)
        hang_up(context);
}

bool dialog_open(struct dialog *dialog, const char *owner, int64_t now)
{
    static const struct session_user user = {on_job_news, on_session_news};
    dialog->keepalive = keepalive_start(now);
    dialog->session = session_open(dialog->host->traf, owner, &user, dialog);
    return dialog->session;
}

static enum traf_code command_session(struct dialog *dialog, enum traf_command command)
{
    /* No news comes of the jobs that end by the user's own command. */
    if (session_ends_jobs(dialog->session, command))
        for (size_t number = 0; number < IEN172_JOB_NUMBERS; number++)
            if (dialog->jobs[number])
                forget_job(dialog, number);
    return session_command(dialog->session, command, NULL);
}

void dialog_close(struct dialog *dialog, const char *reason)
{
    if (!dialog->session)
        return;
    command_session(dialog, TRAF_END);
    if (reason)
        say(dialog, IEN172_END_SESSION, NO_JOB, IEN172_MESSAGE_BIT, reason);
    hang_up(dialog);
}

static void obey_session_command(struct dialog *dialog, const struct ien172_message *request,
                                 enum traf_command command)
{
    enum traf_code code = command_session(dialog, command);
    if (code == TRAF_OK)
        confirm(dialog, request);
    else
        refuse(dialog, request, traf_code_words(code));
    if (command == TRAF_END)
        hang_up(dialog);
}

static void obey_job_command(struct dialog *dialog, const struct ien172_message *request,
                             enum traf_command command)
{
    struct job *job = dialog->jobs[request->job];
    struct tree_refusal refusal;
    bool too_late = command == TRAF_ABORT && job->state == JOB_DONE;
    if (!job_command(job, command, NULL, &refusal))
        refuse(dialog, request, without_code(refusal.error.text));
    else if (too_late)
        say(dialog, request->opcode, request->job, IEN172_MESSAGE_BIT, traf_code_words(TRAF_J19));
    else if (command != TRAF_RESET)
        confirm(dialog, request);
    if (command == TRAF_END)
        forget_job(dialog, request->job);
}

static void greet(struct dialog *dialog, const struct ien172_message *request)
{
    if (request->version == IEN172_VERSION) {
        say(dialog, IEN172_SET_TIME, NO_JOB, IEN172_MESSAGE_BIT, GREETING);
        return;
    }
    refuse(dialog, request,
           traf_code_words(request->version < IEN172_VERSION ? TRAF_S14 : TRAF_S15));
    dialog_close(dialog, NULL);
}

static struct job_settings settings_of(const struct dialog_host *host,
                                       const struct ien172_block *block)
{
    struct job_settings settings = settings_default();
    bool sink = block->options & IEN172_OPTION_SINK;
    char text[JOB_COMMENT_MAX + 1];
    size_t comment_length = strlen(block->comment);
    while (comment_length && block->comment[comment_length - 1] == ' ')
        comment_length--;
    text_escape(text, sizeof text, block->comment, comment_length);
    shared_text_set(&settings.comment, text);
    shared_text_set(&settings.run.host, inet_ntop(AF_INET, &block->destination, text, sizeof text));
    settings.protocol = block->options & IEN172_OPTION_UDP ? PROTOCOL_UDP : PROTOCOL_TCP;
    settings.run.mode = sink ? MODE_SINK : MODE_ECHO;
    settings.run.port = sink ? host->sink_port : host->echo_port;
    settings.run.duration_ms = block->ticks * TICK_MS;
    settings.run.rate = 0;
    settings.run.window = block->window ? block->window : 1;
    if (block->options & IEN172_OPTION_ECHO_DELAY) {
        settings.run.size_min = block->size_min;
        settings.run.size_max = block->size_max;
    } else {
        settings.protocol = CONNECT_PROTOCOL;
    }
    return settings;
}

/* Numbers go round, so that a late command for an ended job does not meet a new one. */
static uint8_t free_number(const struct dialog *dialog)
{
    for (unsigned step = 1; step <= IEN172_JOB_NUMBERS; step++) {
        uint8_t number = dialog->last_number + step;
        if (number != NO_JOB && !dialog->jobs[number])
            return number;
    }
    return NO_JOB;
}

/* Returns why the job cannot be had, or NULL. */
static const char *define_job(struct dialog *dialog, const struct ien172_block *block,
                              uint8_t number, struct tree_refusal *refusal)
{
    if (block->options & IEN172_OPTION_UDP && !(block->options & IEN172_OPTION_ECHO_DELAY))
        return traf_code_words(TRAF_LIMITED);
    if (number == NO_JOB || dialog->host->jobs >= DIALOG_JOBS_MAX)
        return traf_code_words(TRAF_S12);
    if (block->ticks > UINT32_MAX / TICK_MS)
        return "Job duration is over 49 days; 0 stands for no limit";
    struct job_settings settings = settings_of(dialog->host, block);
    struct job *job = job_define(dialog->session, &settings, refusal);
    settings_release(&settings);
    if (!job)
        return without_code(refusal->error.text);
    job->user_data = &dialog->jobs[number];
    dialog->jobs[number] = job;
    dialog->last_number = number;
    dialog->host->jobs++;
    return NULL;
}

static void assign_job(struct dialog *dialog, const struct ien172_message *request)
{
    struct tree_refusal refusal;
    struct ien172_message reply = *request;
    reply.job = free_number(dialog);
    const char *obstacle = define_job(dialog, &request->block, reply.job, &refusal);
    if (obstacle)
        refuse(dialog, request, obstacle);
    else
        send_message(dialog, &reply);
}

static void obey(struct dialog *dialog, const struct ien172_message *request)
{
    struct ien172_message reply = *request;
    /* From a user, the flags are part of an unknown opcode. */
    switch (request->opcode | request->flags) {
    case IEN172_ECHO_REQUEST:
        reply.opcode = IEN172_ECHO_RESPONSE;
        send_message(dialog, &reply);
        break;
    case IEN172_ECHO_RESPONSE:
        break;
    case IEN172_SET_TIME:
        greet(dialog, request);
        break;
    case IEN172_JOB_STATE:
        job_vector(dialog->jobs[request->job], reply.vector);
        send_message(dialog, &reply);
        break;
    case IEN172_SESSION_STATE:
        session_vector(dialog->session, reply.vector);
        send_message(dialog, &reply);
        break;
    case IEN172_START_SESSION:
        obey_session_command(dialog, request, TRAF_START);
        break;
    case IEN172_ABORT_SESSION:
        obey_session_command(dialog, request, TRAF_ABORT);
        break;
    case IEN172_END_SESSION:
        obey_session_command(dialog, request, TRAF_END);
        break;
    case IEN172_ASSIGN_JOB:
        assign_job(dialog, request);
        break;
    case IEN172_START_JOB:
        obey_job_command(dialog, request, TRAF_START);
        break;
    case IEN172_ABORT_JOB:
        obey_job_command(dialog, request, TRAF_ABORT);
        break;
    case IEN172_END_JOB:
        obey_job_command(dialog, request, TRAF_END);
        break;
    case IEN172_RESET_JOB:
        obey_job_command(dialog, request, TRAF_RESET);
        break;
    default:
        refuse(dialog, request, traf_code_words(TRAF_LIMITED));
    }
}

size_t dialog_receive(struct dialog *dialog, const uint8_t *data, size_t size, int64_t now)
{
    struct ien172_message request;
    size_t length = dialog->session ? ien172_read(IEN172_TO_SERVER, data, size, &request) : 0;
    if (!length)
        return 0;
    keepalive_hear(&dialog->keepalive, &request, now);
    if (!request.flags && ien172_names_job(IEN172_TO_SERVER, request.opcode) &&
        !dialog->jobs[request.job])
        refuse(dialog, &request, traf_code_words(TRAF_S13));
    else
        obey(dialog, &request);
    return length;
}

int64_t dialog_tick(struct dialog *dialog, int64_t now)
{
    enum keepalive_step step =
        dialog->session ? keepalive_step(&dialog->keepalive, now) : KEEPALIVE_WAIT;
    if (step == KEEPALIVE_ASK) {
        send_message(dialog, &(struct ien172_message){.opcode = IEN172_ECHO_REQUEST,
                                                      .echo = dialog->keepalive.octet});
    } else if (step == KEEPALIVE_GIVE_UP) {
        say(dialog, IEN172_ERROR, NO_JOB, IEN172_ERROR_BIT, traf_code_words(TRAF_S16));
        dialog_close(dialog, NULL);
    }
    return dialog->session ? keepalive_deadline(&dialog->keepalive) : CLOCK_NEVER;
}
