/* A server's octets, to a user that keeps asking. */
#include <assert.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "traf/ien172/user.h"

static void check_request(void *context UNUSED, const uint8_t *octets, size_t length)
{
    struct ien172_message message;
    size_t read = ien172_read(IEN172_TO_SERVER, octets, length, &message);
    assert(read == length);
}

static void hear(void *context UNUSED, const struct ien172_message *message,
                 const struct user_job *job, bool asked UNUSED)
{
    assert(strlen(message->text) <= IEN172_TEXT_MAX);
    assert(!job || (job->name[0] && strlen(job->name) <= USER_JOB_NAME_MAX));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct user user = {.send = check_request, .hear = hear};
    int64_t now = 0;
    user_start(&user, now);
    user_assign(&user, "probe", &(struct ien172_block){0});
    for (size_t at = 0, used = 1; used && at < size; at += used) {
        user_ask(&user, &(struct ien172_message){.opcode = IEN172_START_JOB, .job = at});
        used = user_receive(&user, data + at, size - at, now);
        assert(user.awaited_count <= IEN172_JOB_NUMBERS + 1);
        now += SECOND;
        if (user_tick(&user, now) == CLOCK_NEVER)
            break;
    }
    user_clear(&user);
    return 0;
}
