/* A line of isisd's output, split at its spaces. */
#ifndef OSI_FRR_WORDS_H
#define OSI_FRR_WORDS_H

#include <stdbool.h>
#include <string.h>

#define WORDS_MAX 8

struct words {
    size_t indent;
    size_t count;
    char *at[WORDS_MAX];
};

static inline struct words words_split(char *line)
{
    struct words words = {.indent = strspn(line, " ")};
    char *rest;
    for (char *word = strtok_r(line, " \t\r", &rest); word && words.count < WORDS_MAX;
         word = strtok_r(NULL, " \t\r", &rest))
        words.at[words.count++] = word;
    return words;
}

static inline bool word_is(const struct words *words, size_t position, const char *text)
{
    return position < words->count && strcmp(words->at[position], text) == 0;
}

static inline char *word_without_comma(char *word)
{
    word[strcspn(word, ",")] = '\0';
    return word;
}

#endif
