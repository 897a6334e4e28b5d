/* A user's octets, with managers and job endings in between. Each reply must be one whole message,
 * and no job may outlive the session. */
#include <assert.h>

#include "tests/fuzz/fuzz.h"
#include "tests/unit/fake_traf.h"
#include "traf/ien172/dialog.h"

#define MEDDLE 0xff /* this unknown opcode is followed by one octet that says what else happens */

static void check_reply(void *context UNUSED, const uint8_t *octets, size_t length)
{
    struct ien172_message message;
    size_t read = ien172_read(IEN172_TO_USER, octets, length, &message);
    assert(read == length);
}

static void hang_up(void *count)
{
    ++*(int *)count;
}

static void meddle(struct dialog *dialog, uint8_t choice)
{
    struct job *job = dialog->jobs[1 + choice / 64];
    enum traf_command command = TRAF_START + choice % 3;
    struct tree_refusal refusal;
    if (choice & 4)
        session_command(dialog->session, command, "a manager");
    else if (job && choice & 8)
        job_command(job, command, "a manager", &refusal);
    else if (job && job->state == JOB_STARTED)
        fake_job_finish(job, choice & 16 ? TRAF_J1 + choice % 6 : TRAF_OK);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int hang_ups = 0;
    struct dialog_host host = {0};
    struct dialog dialog = {
        .host = &host, .send = check_reply, .hang_up = hang_up, .context = &hang_ups};
    int64_t now = 0;
    dialog_open(&dialog, "a fuzzer", now);
    for (size_t at = 0, used = 1; used && at < size && dialog.session; at += used) {
        used = dialog_receive(&dialog, data + at, size - at, now);
        if (data[at] == MEDDLE && at + 1 < size)
            meddle(&dialog, data[at + used++]);
        now += SECOND / 4;
        int64_t deadline = dialog_tick(&dialog, now);
        assert(deadline > now);
    }
    dialog_close(&dialog, "the end");
    assert(hang_ups == 1 && host.jobs == 0);
    return 0;
}
