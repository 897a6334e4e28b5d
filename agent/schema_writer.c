/* Runs at build time. Prints the agent's declarations as C tables with no callbacks, so that a
 * client knows every name without asking for it. hemp/client/schema.h declares the result.
 * With the argument "probes" it prints those of tools/hempctl/probe_schema.h instead. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "agent/modules.h"
#include "traf/probes/registry.h"

/* The C name of a node: its numbers from the root down. */
static void print_name(const struct tree_node *node)
{
    const struct tree_node *path[TREE_DEPTH_MAX];
    size_t depth = tree_path(node, path);
    fputs("node", stdout);
    for (size_t i = 0; i < depth; i++)
        printf("_%" PRIu32, path[i]->number);
}

static void print_string(const char *text)
{
    putchar('"');
    for (; *text; text++)
        printf(*text < ' ' || strchr("\"\\?", *text) ? "\\%03o" : "%c", (unsigned char)*text);
    putchar('"');
}

static void print_text_member(const char *member, const char *text)
{
    if (!text)
        return;
    printf("    .%s = ", member);
    print_string(text);
    puts(",");
}

static void print_labels(const struct tree_label *labels)
{
    fputs("    .labels = (const struct tree_label[]){", stdout);
    for (; labels->name; labels++) {
        printf("{%" PRId64 ", ", labels->number);
        print_string(labels->name);
        fputs("}, ", stdout);
    }
    puts("{0}},");
}

static void print_index(const uint32_t *index)
{
    fputs("    .index = (const uint32_t[]){", stdout);
    for (; *index; index++)
        printf("%" PRIu32 ", ", *index);
    puts("0},");
}

static bool in_hemp(const struct tree_node *node)
{
    return node->type != TREE_ROW_STATUS;
}

static void print_children(const struct tree_node *node)
{
    fputs("    .children = (struct tree_node *[]){", stdout);
    for (struct tree_node **child = node->children; *child; child++) {
        if (!in_hemp(*child))
            continue;
        putchar('&');
        print_name(*child);
        fputs(", ", stdout);
    }
    puts("NULL},");
}

/* Children point to their parent and it to them, so it is declared before them and defined after.
 */
static void print_node(const struct tree_node *node)
{
    fputs("static struct tree_node ", stdout);
    print_name(node);
    puts(";");
    for (struct tree_node **child = node->children; child && *child; child++)
        if (in_hemp(*child))
            print_node(*child);

    fputs("static struct tree_node ", stdout);
    print_name(node);
    printf(" = {\n    .number = %" PRIu32 ", .type = %d, .flags = %u,\n"
           "    .min = %" PRId64 ", .max = %" PRId64 ",\n",
           node->number, node->type, node->flags, node->min, node->max);
    print_text_member("name", node->name);
    print_text_member("units", node->units);
    print_text_member("description", node->description);
    if (node->labels)
        print_labels(node->labels);
    if (node->index)
        print_index(node->index);
    if (node->children)
        print_children(node);
    if (node->parent) {
        fputs("    .parent = &", stdout);
        print_name(node->parent);
        puts(",");
    }
    puts("};");
}

static void print_events(void)
{
    puts("const struct tree_label schema_events[] = {");
    for (const struct tree_label *label = tree_event_labels; label->name; label++)
        printf("    {%" PRId64 ", \"%s\"},\n", label->number, label->name);
    puts("    {0},\n};");
}

static void print_probe_terms(const struct probe_type *type)
{
    for (const struct probe_result *own = type->results; own && own->leaf; own++) {
        puts("{");
        print_text_member("column", own->leaf->name);
        print_text_member("line", own->line);
        print_text_member("before", own->before);
        print_text_member("after", own->after);
        puts("},");
    }
}

static void print_probes(void)
{
    puts("#include \"tools/hempctl/probe_schema.h\"\n"
         "const struct probe_schema probe_schemas[] = {");
    for (const struct probe_type *type = NULL; (type = probe_next(type));) {
        puts("{");
        print_text_member("name", type->name);
        print_text_member("summary", type->summary);
        printf("    .over_ip = %d,\n", !type->carrier);
        printf("    .has_modes = %d,\n},\n", type->sink_port && !type->always_answered);
    }
    puts("{0}};\nconst struct probe_term probe_terms[] = {");
    for (const struct probe_type *type = NULL; (type = probe_next(type));)
        print_probe_terms(type);
    puts("{0}};");
}

int main(int argc, char **argv)
{
    const struct tree_node *root = agent_root();
    puts("/* Written by agent/schema_writer.c. */");
    if (argc > 1 && strcmp(argv[1], "probes") == 0) {
        print_probes();
    } else {
        puts("#include \"hemp/client/schema.h\"");
        print_node(root);
        puts("const struct tree_node *const schema_root = &node;");
        print_events();
    }
    return fflush(stdout) == 0 && !ferror(stdout) ? STATUS_OK : STATUS_USAGE;
}
