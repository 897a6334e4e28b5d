#include "agent/privileges.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

bool account_find(const char *name, struct account *account, struct error *error)
{
    struct passwd entry;
    struct passwd *found = NULL;
    char space[4096];
    if (getpwnam_r(name, &entry, space, sizeof space, &found) != 0 || !found)
        return error_set(error, "this host has no user \"%s\"", name);
    *account = (struct account){alloc_text(name), found->pw_uid, found->pw_gid};
    return true;
}

static bool become(const struct account *user)
{
    if (geteuid() == user->uid)
        return true;
    return prctl(PR_SET_KEEPCAPS, 1) == 0 && initgroups(user->name, user->gid) == 0 &&
           setresgid(user->gid, user->gid, user->gid) == 0 &&
           setresuid(user->uid, user->uid, user->uid) == 0 && prctl(PR_SET_KEEPCAPS, 0) == 0;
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

bool privileges_drop(const struct account *user, uint64_t keep, struct error *error)
{
    if (become(user) && keep_only(keep) && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
        return true;
    return error_set(error, "cannot become user %s: %s; start as root, or remove the \"user\" line",
                     user->name, strerror(errno));
}
