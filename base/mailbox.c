#include "base/mailbox.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define LETTERS_A_TURN 256

struct letter {
    mailbox_fn *function;
    void *argument;
    sem_t *done;
};

struct mailbox {
    pthread_mutex_t lock;
    struct letter *letters;
    size_t count;
    bool closed, rung; /* the second once the owner has been woken for `letters` */
    int fd;
    struct event *readable;

    /* Only the owner uses these: letters that it has taken out, and how many of them have run. */
    struct letter *taken;
    size_t taken_count, done_count;
};

static void take_letters(struct mailbox *mailbox)
{
    eventfd_t ignored;
    eventfd_read(mailbox->fd, &ignored);
    free(mailbox->taken);
    pthread_mutex_lock(&mailbox->lock);
    mailbox->taken = mailbox->letters;
    mailbox->taken_count = mailbox->count;
    mailbox->letters = NULL;
    mailbox->count = mailbox->done_count = 0;
    mailbox->rung = false;
    pthread_mutex_unlock(&mailbox->lock);
}

static bool has_taken(const struct mailbox *mailbox)
{
    return mailbox->done_count < mailbox->taken_count;
}

static void run_taken(struct mailbox *mailbox, size_t most)
{
    while (has_taken(mailbox) && most-- > 0) {
        struct letter letter = mailbox->taken[mailbox->done_count++];
        letter.function(letter.argument);
        if (letter.done)
            sem_post(letter.done);
    }
}

/* The descriptor stays readable for as long as letters are left. */
static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct mailbox *mailbox = context;
    if (!has_taken(mailbox)) {
        take_letters(mailbox);
        if (mailbox->taken_count > LETTERS_A_TURN)
            mailbox_ring(mailbox);
    }
    run_taken(mailbox, LETTERS_A_TURN);
}

struct mailbox *mailbox_create(struct event_base *loop, struct error *error)
{
    int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (fd < 0) {
        error_write(error, "cannot create an eventfd: %s", strerror(errno));
        return NULL;
    }
    struct mailbox *mailbox = alloc_zero(1, sizeof *mailbox);
    pthread_mutex_init(&mailbox->lock, NULL);
    mailbox->fd = fd;
    if (loop) {
        mailbox->readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, mailbox);
        event_add(mailbox->readable, NULL);
    }
    return mailbox;
}

int mailbox_fd(const struct mailbox *mailbox)
{
    return mailbox->fd;
}

void mailbox_run(struct mailbox *mailbox)
{
    run_taken(mailbox, SIZE_MAX);
    take_letters(mailbox);
    run_taken(mailbox, SIZE_MAX);
}

static bool deliver(struct mailbox *mailbox, struct letter letter, bool rings)
{
    pthread_mutex_lock(&mailbox->lock);
    bool open = !mailbox->closed;
    rings = rings && open && !mailbox->rung;
    mailbox->rung |= rings;
    if (open) {
        mailbox->letters = alloc_append(mailbox->letters, mailbox->count, sizeof letter);
        mailbox->letters[mailbox->count++] = letter;
    }
    pthread_mutex_unlock(&mailbox->lock);
    if (rings)
        mailbox_ring(mailbox);
    return open;
}

void mailbox_ring(struct mailbox *mailbox)
{
    eventfd_write(mailbox->fd, 1);
}

bool mailbox_post(struct mailbox *mailbox, mailbox_fn *function, void *argument)
{
    return deliver(mailbox, (struct letter){function, argument, NULL}, true);
}

bool mailbox_leave(struct mailbox *mailbox, mailbox_fn *function, void *argument)
{
    return deliver(mailbox, (struct letter){function, argument, NULL}, false);
}

bool mailbox_call(struct mailbox *mailbox, mailbox_fn *function, void *argument)
{
    sem_t done;
    sem_init(&done, 0, 0);
    bool sent = deliver(mailbox, (struct letter){function, argument, &done}, true);
    while (sent && sem_wait(&done) != 0)
        continue;
    sem_destroy(&done);
    return sent;
}

static void do_nothing(void *argument UNUSED)
{
}

void mailbox_flush(struct mailbox *mailbox)
{
    mailbox_call(mailbox, do_nothing, NULL);
}

void mailbox_close(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    mailbox->closed = true;
    pthread_mutex_unlock(&mailbox->lock);
    mailbox_run(mailbox);
}

void mailbox_destroy(struct mailbox *mailbox)
{
    if (!mailbox)
        return;
    mailbox_close(mailbox);
    if (mailbox->readable)
        event_free(mailbox->readable);
    close(mailbox->fd);
    pthread_mutex_destroy(&mailbox->lock);
    free(mailbox->taken);
    free(mailbox);
}
