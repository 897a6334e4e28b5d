#include "base/mailbox.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct letter {
    mailbox_fn *function;
    void *argument;
    sem_t *done;
};

struct mailbox {
    pthread_mutex_t lock;
    struct letter *letters;
    size_t count;
    bool closed;
    int fd;
    struct event *readable;
};

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    mailbox_run(context);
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
    eventfd_t ignored;
    eventfd_read(mailbox->fd, &ignored);
    pthread_mutex_lock(&mailbox->lock);
    struct letter *letters = mailbox->letters;
    size_t count = mailbox->count;
    mailbox->letters = NULL;
    mailbox->count = 0;
    pthread_mutex_unlock(&mailbox->lock);

    for (size_t i = 0; i < count; i++) {
        letters[i].function(letters[i].argument);
        if (letters[i].done)
            sem_post(letters[i].done);
    }
    free(letters);
}

static bool deliver(struct mailbox *mailbox, struct letter letter)
{
    pthread_mutex_lock(&mailbox->lock);
    bool open = !mailbox->closed;
    bool first = mailbox->count == 0;
    if (open) {
        mailbox->letters = alloc_append(mailbox->letters, mailbox->count, sizeof letter);
        mailbox->letters[mailbox->count++] = letter;
    }
    pthread_mutex_unlock(&mailbox->lock);
    if (open && first)
        eventfd_write(mailbox->fd, 1);
    return open;
}

bool mailbox_post(struct mailbox *mailbox, mailbox_fn *function, void *argument)
{
    return deliver(mailbox, (struct letter){function, argument, NULL});
}

bool mailbox_call(struct mailbox *mailbox, mailbox_fn *function, void *argument)
{
    sem_t done;
    sem_init(&done, 0, 0);
    bool sent = deliver(mailbox, (struct letter){function, argument, &done});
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
    free(mailbox);
}
