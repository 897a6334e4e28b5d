#include "agent/privileges.h"

#include <errno.h>
#include <grp.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

static bool become(const struct passwd *user)
{
    if (geteuid() == user->pw_uid)
        return true;
    return prctl(PR_SET_KEEPCAPS, 1) == 0 && initgroups(user->pw_name, user->pw_gid) == 0 &&
           setresgid(user->pw_gid, user->pw_gid, user->pw_gid) == 0 &&
           setresuid(user->pw_uid, user->pw_uid, user->pw_uid) == 0 &&
           prctl(PR_SET_KEEPCAPS, 0) == 0;
}

static bool keep_only(uint64_t keep)
{
    cap_t held = cap_get_proc();
    cap_t wanted = cap_init();
    for (cap_value_t each = 0; each < 64; each++) {
        cap_flag_value_t permitted = CAP_CLEAR;
        if ((keep >> each & 1) && cap_get_flag(held, each, CAP_PERMITTED, &permitted) == 0) {
            cap_set_flag(wanted, CAP_PERMITTED, 1, &each, permitted);
            cap_set_flag(wanted, CAP_EFFECTIVE, 1, &each, permitted);
        }
    }
    bool done = cap_set_proc(wanted) == 0;
    cap_free(held);
    cap_free(wanted);
    return done;
}

bool privileges_drop(const struct passwd *user, uint64_t keep, struct error *error)
{
    if (become(user) && keep_only(keep) && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
        return true;
    return error_set(error, "cannot become user %s: %s; start as root, or remove the \"user\" line",
                     user->pw_name, strerror(errno));
}
