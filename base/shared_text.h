/* Texts that many structures hold, each for the price of a pointer. One never changes, and is freed
 * with its last holder. Any empty text counts as one. Holders all belong to one thread. */
#ifndef BASE_SHARED_TEXT_H
#define BASE_SHARED_TEXT_H

/* Has `holder` hold a copy of any text, in place of what it held. */
void shared_text_set(const char **holder, const char *text);

/* Counts one more holder, and one fewer. */
void shared_text_hold(const char *shared);
void shared_text_release(const char *shared);

#endif
